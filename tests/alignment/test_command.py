"""steps/align_transcripts.sh and `cribless align`, on the made-up language."""

import sys
from types import SimpleNamespace

import numpy as np
import pympi
import pytest
from helpers import RATE, TINY_MODEL, Language, refusal, run, tone, write, write_wav
from praatio import textgrid

import cribless
from cribless.annotations.tiers import Passage, Transcript
from cribless.corrections.gather import Gatherer
from cribless.corrections.stretches import Stretch, StretchGatherer
from cribless.data.datadir import DataDir, Utterance, read_data_dir
from cribless.decoding.ctm import read_ctm
from cribless.errors import InputError
from cribless.report.transcripts import recording_files
from cribless.text.orthography import PLAIN

STEP = "steps/align_transcripts.sh"
UNSAID = "=tiřiki mumimu kitiki řeřeře tůtiti mimeme kůkeka"


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """A long recording with untimed text, a short one with subtitles, and one with no transcript."""
    home, language = tmp_path_factory.mktemp("align"), Language(1)
    sentences = language.sentences(24)
    sentences[2][1] = "tařůkisenila"  # The model has never seen it.
    spoken = [language.speak(sentence) for sentence in sentences]
    edges = np.cumsum([0, *(len(samples) / RATE for samples, _ in spoken)])
    write_wav(home / "given/the story.wav", np.concatenate([samples for samples, _ in spoken]))
    written = [f"{' '.join(sentence).capitalize()}.".split() for sentence in sentences]
    written[4][1] = "1984,"
    kept = [n for n in range(24) if not 8 <= n < 12]
    lines = [" ".join(written[n]) + f" {UNSAID}" * (n == 17) for n in kept]
    write(home / "given/the story.txt", "\r\n".join(lines))
    for name in ("short", "lone"):
        write_wav(home / f"given/{name}.wav", spoken[0][0])
    write(home / "given/short.srt", f"1\n00:00:00,100 --> 00:00:{edges[1]:06.3f}\n{lines[0]} [cough]\n")
    write(home / "given/nobody.txt", "Kala mati.")
    arguments = ["--vad", "false", "--nj", 1, TINY_MODEL, home / "given", home / "given", home / "given/out"]
    done = run(sys.executable, "-c", "from cribless.cli import main; main()", "align", *arguments)
    truth = [(w, edges[n] + start) for n in kept for w, start in zip(written[n], spoken[n][1], strict=True)]
    return SimpleNamespace(out=home / "given/out", truth=truth, edges=edges, log=done.stderr, lines=lines)


def test_the_words_are_the_users_and_gaps_shift_none(story):
    words = read_ctm(story.out / "ctm")["the%20story"]
    assert [word.text for word in words] == [word for word, _ in story.truth]
    errors = np.abs([word.start - start for word, (_, start) in zip(words, story.truth, strict=True)])
    assert np.median(errors) < 0.05 and errors.max() < 0.3


def test_what_is_passed_over_is_listed(story):
    header, lone, speech, text, stray = (
        line.split("\t") for line in (story.out / "unaligned.tsv").read_text().splitlines()
    )
    assert header == ["recording", "start", "end", "kind", "text"]
    assert (lone[0], lone[3]) == ("lone", "speech with no text") and speech[3] == lone[3]
    assert np.allclose([float(time) for time in speech[1:3]], story.edges[[8, 12]], atol=0.6)
    assert text[3:] == ["text with no speech", f"'{UNSAID}"] and float(text[1]) < story.edges[18] < float(
        text[2]
    )
    assert stray[3] == "not read" and "nobody.txt" in stray[4] and "nobody.txt" in story.log
    assert UNSAID in (story.out / "report.html").read_text()


def test_elan_and_praat_get_the_letters_and_timed_text_keeps_its_times(story):
    elan = pympi.Eaf(story.out / "elan/short.eaf")
    ((start, _, text),) = elan.get_annotation_data_for_tier("utterances")
    assert (start, text) == (100, f"{story.lines[0]} [cough]")
    assert elan.get_parameters_for_tier("letters")["PARENT_REF"] == "words"
    grid = textgrid.openTextgrid(story.out / "textgrid/short.TextGrid", includeEmptyIntervals=False)
    assert [entry.label for entry in grid.getTier("letters").entries] == list(
        filter(str.isalpha, story.lines[0])
    )


def test_the_output_serves_as_transcripts_to_train_on(story):
    gatherer = Gatherer(read_data_dir(story.out / ".work/data"), [], "", None)
    found = [c for c in gatherer.gather(story.out / "elan") if c.recording == "the%20story"]
    assert " ".join(c.text for c in found).split() == [word for word, _ in story.truth]
    assert max(c.end - c.start for c in found) < 13 and not gatherer.summary.untouched


DATA = DataDir({"talk": "/talk.wav"}, [Utterance("talk", "talk", "s", 1.0, 50.0)], seconds={"talk": 60.0})


def stretches(path, is_of_the_recording=False, **options):
    gatherer = StretchGatherer(DATA, "", None, PLAIN, **options)
    return gatherer.stretches(path, is_of_the_recording), gatherer.summary.left_out


def test_a_machines_utterance_is_aligned_too_and_stays_the_machines(tmp_path):
    transcript = Transcript("talk", "/talk.wav", 60, [Passage(1, 2, "kala"), Passage(3, 4, "mati")])
    (lines,) = (
        lines for name, lines in recording_files([transcript], tmp_path).items() if name.suffix == ".eaf"
    )
    found, _ = stretches(write(tmp_path / "talk.eaf", "\n".join(lines).replace("mati", "Mate!")))
    assert found == [Stretch(1, 2, "kala", "talk", is_persons=False), Stretch(3, 4, "Mate!", "talk")]


def test_times_past_the_end_are_listed_or_can_be_ignored(tmp_path):
    table = write(tmp_path / "rows.csv", "file,start,end,text\ntalk,70,72,Two.\ntalk,5,6,One\n")
    found, ((_, why),) = stretches(table)
    assert found == [Stretch(5, 6, "One", "talk")] and "'Two.'" in why and "--use-times false" in why
    assert stretches(table, use_times=False) == ([Stretch(0, 60, "One Two.", "talk")], [])


def test_a_file_given_with_one_recording_needs_no_name_and_the_output_is_not_read_back(tmp_path):
    text = write(tmp_path / "notes.txt", "Kala mati,\nsila.")
    assert stretches(text, is_of_the_recording=True) == ([Stretch(1, 50, "Kala mati, sila.", "talk")], [])
    write(tmp_path / "out/text", "talk kala")
    with pytest.raises(InputError, match="notes.txt"):
        stretches(tmp_path, unread=tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (".hidden", "", "has no transcript of these recordings"),
        ("other.txt", "Kala mati.", "other.txt"),
        ("talk.txt", "Добрый день", "unknown to"),
    ],
)
def test_transcripts_that_cannot_be_aligned_get_one_message(tmp_path, name, content, message):
    folder, audio = (
        write(tmp_path / "given" / name, content).parent,
        write_wav(tmp_path / "audio/talk.wav", tone(2)),
    )
    with pytest.raises(cribless.InputError, match=message):
        cribless.align(TINY_MODEL, audio.parent, folder, tmp_path / "out", nj=1)
    assert [path.name for path in (tmp_path / "out").iterdir()] == [".work"]


def test_the_step_refuses_before_it_writes(tmp_path):
    text, out = write(tmp_path / "given/talk.txt", "kala"), tmp_path / "out"
    assert "there is no" in refusal(STEP, TINY_MODEL, text, tmp_path / "missing", out)
    assert "holds the transcripts" in refusal(STEP, TINY_MODEL, text, text.parent, text.parent)
    assert "cannot align" in refusal(STEP, write(tmp_path / "m/seq2seq.json", "{}").parent, text, text, out)
    assert not out.exists()
