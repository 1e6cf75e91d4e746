"""Several runs into one output folder."""

import re
import shutil
from itertools import permutations

import pytest
from helpers import TINY_MODEL, Language, write, write_wav

import cribless
from cribless.corrections.gather import Gatherer
from cribless.data.clips import cut_utterances, find_audio
from cribless.decoding.ctm import read_ctm
from cribless.files import visible_files
from cribless.text.textfile import read_table

OPTIONS = {"vad": False, "nj": 1}
FORMATS = {"elan": ".eaf", "textgrid": ".TextGrid", "srt": ".srt"}


@pytest.fixture
def record():
    """Writes a recording of the tiny model's language, and returns its words."""
    language = Language(1)

    def record(path, words=None):
        words = words or language.sentences(1)[0]
        write_wav(path, language.speak(words)[0])
        return words

    return record


def transcribe(audio, out):
    return cribless.transcribe(TINY_MODEL, audio, out, **OPTIONS)


def sounds(out):
    """The recordings that the report can play by itself."""
    return set(
        re.findall(r'data-sound="[^"]+"[^>]* data-recording="([^"]*)"', (out / "report.html").read_text())
    )


def correct(path, out, name, text):
    """Replace a recording's words in one of its files."""
    content = path.read_text()
    assert (said := read_table(out / "text")[name]) in content
    write(path, content.replace(said, text))


def corrections(transcripts, *audio):
    data = cut_utterances(find_audio(audio), vad=False).data
    return {(c.recording, c.text) for c in Gatherer(data, [], "", None).gather(transcripts)}


@pytest.mark.parametrize("order", list(permutations(["first", "second", "aligned"])), ids="-".join)
def test_every_batch_stays_though_its_recordings_are_deleted(order, record, tmp_path):
    out, found, kept = tmp_path / "out", {}, {}
    for name in order:
        said = record(audio := tmp_path / name / f"{name}.wav")
        if name == "aligned":
            text = write(tmp_path / "aligned.txt", " ".join(said))
            found |= cribless.align(TINY_MODEL, audio.parent, text, out, **OPTIONS)
        else:
            found |= transcribe(audio.parent, out)
        shutil.rmtree(audio.parent)
        kept |= {path: path.read_bytes() for path in out.glob(f"*/{name}.*")}
    texts = {name: " ".join(word.text for word in words) for name, words in found.items()}
    assert len(kept) == 12 and {path: path.read_bytes() for path in kept} == kept
    assert read_table(out / "text") == texts
    assert {name: " ".join(w.text for w in own) for name, own in read_ctm(out / "ctm").items()} == texts
    assert sounds(out) == set(order)
    assert all(name in {hit.recording for hit in cribless.search(out, texts[name])} for name in order)
    assert (out / "unaligned.tsv").exists() and (out / "verdict").exists()


@pytest.mark.parametrize("second", ["tuesday", "monday"], ids=["another folder", "the same path"])
def test_another_recording_of_the_same_name_gets_a_number(second, record, tmp_path):
    out = tmp_path / "out"
    record(tmp_path / "monday/story.wav")
    transcribe(tmp_path / "monday", out)
    before = read_table(out / "text")["story"]
    record(tmp_path / second / "story.wav")
    assert transcribe(tmp_path / second, out).keys() == {"story-2"}
    assert read_table(out / "text")["story"] == before
    assert sounds(out) == {"story", "story-2"}


def test_a_recording_that_is_given_again_keeps_its_name_wherever_it_lies(record, tmp_path):
    out = tmp_path / "out"
    for day in ("monday", "tuesday"):
        record(tmp_path / day / "story.wav")
        transcribe(tmp_path / day, out)
    before = (out / "text").read_text()
    assert transcribe((tmp_path / "tuesday").rename(tmp_path / "moved"), out).keys() == {"story-2"}
    assert transcribe(tmp_path / "monday", out).keys() == {"story"}
    assert (out / "text").read_text() == before


def test_a_folder_is_aligned_one_transcript_at_a_time(record, tmp_path):
    audio, out = tmp_path / "audio", tmp_path / "out"
    texts = {name: " ".join(record(audio / f"{name}.wav")) for name in ("first", "second")}
    for name, text in texts.items():
        cribless.align(TINY_MODEL, audio, write(tmp_path / f"{name}.txt", text), out, **OPTIONS)
    assert read_table(out / "text") == texts
    assert len((out / "unaligned.tsv").read_text().splitlines()) == 1


def test_an_alignment_of_a_transcribed_recording_lies_beside_its_transcript(record, tmp_path):
    audio, out = tmp_path / "audio", tmp_path / "out"
    text = write(tmp_path / "first.txt", " ".join(record(audio / "first.wav")))
    record(audio / "second.wav")
    transcribe(audio, out)
    before = read_table(out / "text")
    cribless.align(TINY_MODEL, audio, text, out, **OPTIONS)
    assert read_table(out / "text") == before | {"first-2": text.read_text()}


def test_edited_files_stay_when_a_batch_is_added(record, tmp_path):
    out = tmp_path / "out"
    record(tmp_path / "audio/first.wav")
    transcribe(tmp_path / "audio", out)
    edited = [out / "elan/first.eaf", out / "text"]
    for path in edited:
        correct(path, out, "first", "kala mi")
    before = [path.read_bytes() for path in edited]
    record(tmp_path / "audio/second.wav")
    transcribe(tmp_path / "audio", out)
    assert [path.read_bytes() for path in edited] == before
    assert read_table(out / "text-2").keys() == {"first", "second"}


def test_a_folder_that_was_emptied_starts_afresh(record, tmp_path):
    out = tmp_path / "out"
    for name in ("first", "second"):
        for path in visible_files(out) if out.exists() else ():
            path.unlink()
        record(tmp_path / f"{name}.wav")
        transcribe(tmp_path / f"{name}.wav", out)
    assert read_table(out / "text").keys() == {"second"}


def test_transcripts_among_the_recordings_are_not_listed_as_skipped(record, tmp_path):
    for name in ("first", "second"):
        record(tmp_path / f"{name}.wav")
        transcribe(tmp_path, tmp_path / "out")
    assert not read_table(tmp_path / "out/skipped")


@pytest.mark.parametrize("kind", [*FORMATS, "text"])
def test_corrections_go_to_the_right_one_of_two_recordings_of_one_name(kind, record, tmp_path):
    out, monday, tuesday = (tmp_path / name for name in ("out", "monday", "tuesday"))
    for day in (monday, tuesday):
        record(day / "story.wav")
        transcribe(day, out)
    for name, text in (("story", "kala mi"), ("story-2", "tese lů")):
        correct(out / kind / f"{name}{FORMATS[kind]}" if kind in FORMATS else out / kind, out, name, text)
    assert corrections(out, monday) == {("story", "kala mi")}
    assert corrections(out, tuesday) == {("story", "tese lů")}
    assert corrections(out, tuesday, monday) == {("story", "tese lů"), ("monday/story", "kala mi")}


def test_long_names_are_shortened_and_their_corrections_are_found(record, tmp_path):
    audio, out = tmp_path / "audio", tmp_path / "out"
    files = [
        "a" * 250 + ".wav",
        "a" * 250 + "b.wav",
        "ř" * 125 + "a.wav",
        "c" * 255,
        f"{'d' * 255}/{'e' * 251}.wav",
    ]
    for file in [*files, "short.wav"]:
        record(audio / file)
    names = {file.removesuffix(".wav") for file in files}
    assert transcribe(audio, out).keys() == names | {"short"}
    texts = read_table(out / "text")
    for kind in FORMATS:
        for path in visible_files(out / kind):
            (name,) = (
                name
                for name in texts
                if re.search(f'[>"\n]{texts[name]}[<"\n]', path.read_text()) and name[:60] in str(path)
            )
            correct(path, out, name, f"kala {len(name)}")
        assert corrections(out / kind, audio) == {(name, f"kala {len(name)}") for name in texts}
