"""The field recipe's folders, from tiny git repositories with the traps of the published ones."""

import io
import json
import logging
import os
import random
import shutil
import subprocess
import wave
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
from helpers import refusal

from cribless.audio.reading import stream
from cribless.corpora import repositories
from cribless.corpora.field import speech, texts
from cribless.corpora.field.clips import Clip, divide, minutes, usable
from cribless.corpora.field.folder import build, enlarge, unrelated_lines
from cribless.corpora.field.languages import LANGUAGES, Language, Text
from cribless.corpora.repositories import Repository
from cribless.errors import InputError
from cribless.files import visible_files
from cribless.text.textfile import read_lines

SECONDS_PER_WORD = 0.1


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch, caplog):
    """Each test has its own cache, a folder in place of GitHub, and none of the user's settings for git."""
    caplog.set_level(logging.INFO)
    monkeypatch.setenv("CRIBLESS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setattr(repositories, "_HOST", (tmp_path / "host").as_uri())


def git(folder, *words):
    command = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.org", *words]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def commit(folder, files):
    git(put(folder, files), "init", "--quiet")
    git(folder, "add", ".")
    git(folder, "commit", "--quiet", "--message", "Add files")
    return git(folder, "rev-parse", "HEAD")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in visible_files(folder)}


def tone(seconds, rate):
    return 0.3 * np.sin(2 * np.pi * 300 * np.arange(round(seconds * rate)) / rate)


def wav(seconds):
    """In stereo, at a rate that Opus does not have."""
    with wave.open(buffer := io.BytesIO(), "wb") as file:
        file.setparams((2, 2, 22050, 0, "NONE", ""))
        file.writeframes((32767 * tone(seconds, 22050)).astype("<i2").repeat(2).tobytes())
    return buffer.getvalue()


def webm(seconds):
    """As a browser streams it, with no length in its header."""
    frame = av.AudioFrame.from_ndarray(tone(seconds, 16000).astype("f")[None], format="flt", layout="mono")
    frame.sample_rate, frame.pts = 16000, 0
    with av.open(buffer := io.BytesIO(), "w", "webm", options={"live": "1"}) as container:
        track = container.add_stream("libopus", 16000, layout="mono")
        container.mux([*track.encode(frame), *track.encode(None)])
    return buffer.getvalue()


def sentences(count, seed):
    draw = random.Random(seed)
    return [
        " ".join("".join(draw.choices("abdegikmnou", k=4)) for _ in range(draw.randint(3, 12)))
        for _ in range(count)
    ]


def spoken(sentence):
    return wav(SECONDS_PER_WORD * len(sentence.split()))


def table(*rows):
    return "".join("\t".join(map(str, row)) + "\r\n" for row in rows)


def pairs(recordings):
    return [(r.path.name, r.speaker, r.text.strip()) for r in recordings]


@pytest.mark.parametrize("place", ["data", "owner/data"])
def test_a_clone_gives_the_pinned_commit_and_is_then_not_needed(tmp_path, place):
    files = {"a b/ẹ.txt": b"one\n", "empty": b"", "same": b"one\n", "sound": b"\0\n\r\n\xff"}
    pinned = commit(clone := tmp_path / "clones" / place, files)
    commit(clone, {"same": "changed", "later": "added"})
    git(clone, "config", "core.autocrlf", "true")
    found = Repository("owner/data", pinned).files(tmp_path / "clones")
    assert contents(found) == files
    shutil.rmtree(clone)
    assert Repository("owner/data", pinned).files(tmp_path / "clones") == found


def test_paths_with_the_same_last_name_are_cached_apart(tmp_path):
    pinned = commit(tmp_path / "data", {"old/wol/text": "1", "new/wol/text": "2"})
    assert contents(Repository("o/data", pinned, ("old/wol",)).files(tmp_path)) == {"old/wol/text": b"1"}
    assert contents(Repository("o/data", pinned, ("new/wol",)).files(tmp_path)) == {"new/wol/text": b"2"}


def test_links_are_not_copied(tmp_path):
    (put(tmp_path / "data", {"text": "1"}) / "link").symlink_to("text")
    assert contents(Repository("o/data", commit(tmp_path / "data", {})).files(tmp_path)) == {"text": b"1"}


@pytest.mark.parametrize("paths", [(), ("wanted",)])
@pytest.mark.parametrize("filters", ["true", "false"])
def test_fetching_a_commit_that_is_no_branchs_tip(tmp_path, paths, filters):
    files = {"wanted/a": b"1", "wanted/b": b"2", "other": b"3"}
    pinned = commit(remote := tmp_path / "host/owner/data", files)
    commit(remote, {"wanted/a": "changed"})
    git(remote, "config", "uploadpack.allowFilter", filters)
    expected = {name: content for name, content in files.items() if name.startswith(paths or "")}
    assert contents(Repository("owner/data", pinned, paths).files()) == expected


def test_only_the_wanted_files_are_fetched_and_in_one_request(tmp_path, monkeypatch):
    files = {"other": "unwanted", **{f"wanted/{n}": str(n) for n in range(5)}}
    pinned = commit(remote := tmp_path / "host/owner/data", files)
    git(remote, "config", "uploadpack.allowFilter", "true")
    unwanted = git(remote, "rev-parse", "HEAD:other")
    (remote / ".git/objects" / unwanted[:2] / unwanted[2:]).unlink()  # To ask for it would now fail.
    monkeypatch.setenv("GIT_TRACE", str(tmp_path / "trace"))
    assert len(contents(Repository("owner/data", pinned, ("wanted",)).files())) == 5
    assert (tmp_path / "trace").read_text().count("built-in: git upload-pack") == 2


def test_a_repository_that_cannot_be_read_is_refused_and_not_cached(tmp_path, monkeypatch):
    pinned = commit(tmp_path / "data", {"text": "1"})
    blob = git(tmp_path / "data", "rev-parse", "HEAD:text")
    (tmp_path / "data/.git/objects" / blob[:2] / blob[2:]).unlink()
    for repository, clones, message in [
        (Repository("o/absent", pinned), tmp_path, "Run 'git clone .*/o/absent'"),
        (Repository("o/absent", pinned), None, "Cannot fetch o/absent: .* --corpus-root"),
        (Repository("o/data", "1" * 40), tmp_path, "Cannot read commit 1{40} in .* Clone it again"),
        (Repository("o/data", pinned, ("tex",)), tmp_path, "has no tex at commit"),
        (Repository("o/data", pinned), tmp_path, "text is missing. Clone it again"),
    ]:
        with pytest.raises(InputError, match=message):
            repository.files(clones)
    assert not list((tmp_path / "cache").glob("repositories/*/*/*"))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="git is needed"):
        Repository("o/data", pinned).files(tmp_path)


def test_every_commit_is_pinned_in_full():
    for language in LANGUAGES.values():
        for repository in (language.repository, *(text.repository for text in language.texts)):
            assert len(bytes.fromhex(repository.commit)) == 20


def session(folder, name, links):
    """LIG-Aikuma's folder of clips. Each link is a file of prompts and a line in it."""
    linker = "".join(
        f"/storage/0/examples/{file} (line {line}) ; /storage/0/recordings/{name}/{name}_{number}.wav\n"
        for number, (file, line) in enumerate(links)
    )
    clips = {f"{folder}/{name}/{name}_{number}.wav": b"" for number in range(len(links))}
    return {f"{folder}/{name}/{name}_linker.txt": linker, **clips}


def test_amharic_comes_from_another_branch_through_its_linkers(tmp_path):
    name, clone = "100101-050203_amh_57b_elicit", tmp_path / "Amharic-ASR-Dataset"
    commit(clone, {"raw_text_file.txt": f"{name}_0:ሌላ\n"})
    git(clone, "switch", "--quiet", "--create", "unsplitted")
    links = [("session1.txt", 3), ("session1.txt", 1), ("session1.txt", 4), ("lost.txt", 1)]
    prompts = {"data/recordings/session1.txt": "አንድ ። ##  \nሁለት ##\nሦስት ## ትርፍ"}
    pinned = commit(clone, session("data/recordings", name, links) | prompts)
    git(clone, "switch", "--quiet", "-")
    files = replace(LANGUAGES["amh"].repository, commit=pinned).files(tmp_path)
    expected = [(f"{name}_{n}.wav", "57b", text) for n, text in enumerate(["ሦስት", "አንድ ።", "", ""])]
    assert pairs(speech.amharic(files)) == expected


def published(tmp_path, code, files):
    """What the language's reader finds in the wanted paths of a repository with these files."""
    language = LANGUAGES[code]
    pinned = commit(tmp_path / language.repository.name, files)
    return list(language.read(replace(language.repository, commit=pinned).files(tmp_path)))


def test_yoruba_keeps_its_tone_marks(tmp_path):
    name = "200625-215447_yor_874_elicit"
    files = session("recordings", name, [("yor_split_0.txt", 2)]) | {
        "split_text/yor_split_0.txt": "odò ## .\nọ̀rọ̀ ìyànjú ## .\n",
        "data/raw_text_file.txt": f"{name}_0:oro iyanju\n",
    }
    assert pairs(published(tmp_path, "yor", files)) == [(f"{name}_0.wav", "874", "ọ̀rọ̀ ìyànjú")]


def test_kinyarwanda_prompts_are_found_by_their_letters(tmp_path):
    numbers = {sign: number for number, sign in enumerate("ε 'abeikmnorwy")}
    names = [f"200702-193159_kin_60a_elicit_{n}" for n in range(3)]
    spellings = zip(names, ["kimweariko", "ni rwabo", "oya"], strict=True)
    files = {
        "charset.json": repr(numbers),
        "chars.txt": "\n".join(
            " ".join([name, *(str(numbers[s]) for s in text)]) for name, text in spellings
        ),
        "raw_text_file.txt": f"{names[0]}:\ufeffNi: rw’abo.\n{names[1]}:Kimwe,ariko\n",
        **{f"{part}/{name}.wav": b"" for part, name in zip(("test", "train", "val"), names, strict=True)},
    }
    assert [r.text for r in published(tmp_path, "kin", files)] == ["Kimwe,ariko", "Ni: rw’abo.", ""]


def test_malagasy_speakers_are_devices(tmp_path):
    name = "200624-124245_mlg_7f0_elicit_0.wav"
    files = {"mlg_data/transcriptions.txt": f"{name}, AMIN NY HEVINY \n\n"}
    assert pairs(published(tmp_path, "mlg", files)) == [(name, "7f0", "AMIN NY HEVINY")]


def test_malayalam_needs_three_votes_and_is_measured_by_decoding(tmp_path):
    votes = [3, 11, 4, 2, -3, "default"]
    files = {
        "sentences.tsv": table(("id", "sentence"), *((n, "കമല " * (n + 1)) for n in range(6))),
        "speech.tsv": table(
            ("sentence", "user", "fileName", "vote"),
            *((n, "user", f"audio/{n}.webm", vote) for n, vote in enumerate(votes)),
        ),
        **{f"audio/{n}.webm": webm(0.3 * (n + 1)) for n in range(3)},
    }
    recordings = published(tmp_path, "mal", files)
    with av.open(str(recordings[0].path)) as container:
        assert not container.duration
    assert [recording.is_approved for recording in recordings] == [True] * 3 + [False] * 3
    assert [clip.seconds for clip in usable(recordings, "msc")] == pytest.approx([0.3, 0.6, 0.9], abs=0.03)


def test_common_voice_uses_clips_that_await_votes(tmp_path):
    header = ("client_id", "path", "sentence", "up_votes", "down_votes")
    files = {
        "validated.tsv": table(header, ("x", "a.mp3", '"Dabi', 2, 1)),
        "other.tsv": table(header, ("y", "b.mp3", "Aane", 0, 0), ("y", "c.mp3", "Ɛte", 0, 1)),
        "clips/a.mp3": b"",
    }
    assert pairs(published(tmp_path, "twi", files)) == [("a.mp3", "x", '"Dabi'), ("b.mp3", "y", "Aane")]


@pytest.mark.parametrize(
    ("read", "content", "expected"),
    [
        (texts.tagged, "Xalifa B-PER\nbi O\n\n\nmer O", ["Xalifa bi", "mer"]),
        (texts.news, 'headline\ttext\nNo\t"አንድ ""ሁለት""። Two\nlines."\n', ['አንድ "ሁለት"።', "Two\nlines."]),
        (texts.treebank, "# text = او رفت.\n# translit = u raft\n1\tاو\n", ["او رفت."]),
        (texts.prompts, table(("sentence", "reason"), ("شگفتا!", "other")), ["شگفتا!"]),
        (
            texts.wikipedia,
            '<doc id="4" title="a b c">\nA heading.\na b c. d &amp; e\na b c d &lt;br&gt;\n</doc>',
            ["a b c.", "d & e"],
        ),
        (texts.bible, '<segmentation>No</segmentation><seg id="1">Lii\n&quot;a</seg>', ['Lii "a']),
        (
            texts.malagasy_bible,
            json.dumps({"1": {"1": "amin’ny voro-manidina.ב[ Beta ]"}, "meta": {"order": 35}}),
            ["amin ny voro manidina."],
        ),
    ],
)
def test_text_readers(tmp_path, read, content, expected):
    assert list(read(put(tmp_path, {"file": content}) / "file")) == expected


@pytest.mark.parametrize(
    ("content", "message"), [("", "no column 'sentence'"), ("id\tsentence\n1\n", "line 2: cells are missing")]
)
def test_a_damaged_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        list(texts.prompts(put(tmp_path, {"file": content}) / "file"))


def recorded(folder, said, written):
    put(folder, {f"{n}.wav": spoken(sentence) for n, sentence in enumerate(said)})
    return [speech.Recording(folder / f"{n}.wav", "one", text) for n, text in enumerate(written)]


def test_bad_clips_are_left_out_and_counted(tmp_path, caplog):
    good, six = sentences(40, 1), "abab " * 6
    said = [*good, six, six, six, six * 3, "abab", six, six]
    recordings = recorded(tmp_path, said, [*good, f"{six} 12", f"{six} ۱۲", "...", six, six, six, six])
    recordings[-1].path.write_bytes(b"")
    recordings[-2].path.unlink()
    assert [clip.text for clip in usable(recordings, "tiny")] == good
    assert (
        "left out 7 of 47 clips: 2 whose length does not fit their text, 2 with digits, "
        "2 with no readable sound, 1 with no transcript"
    ) in caplog.text


def test_a_pairing_that_is_off_by_one_is_refused(tmp_path):
    said = sentences(100, 2)
    with pytest.raises(InputError, match="tiny: the transcripts do not belong to the clips"):
        usable(recorded(tmp_path, said, said[1:]), "tiny")
    with pytest.raises(InputError, match="too few usable clips"):
        usable([], "tiny")


@pytest.mark.parametrize("new_speakers", [False, True])
def test_the_sets_share_no_sentence(new_speakers):
    draw, prompts = random.Random(3), sentences(60, 3)
    clips = [
        Clip(Path(f"{n}.wav"), draw.choice("aaaaabbbbbcd"), text, tuple(text.split()), 6.0)
        for n, text in enumerate(draw.choices(prompts, k=200))
    ]
    train, test = divide(clips, 5, 2, new_speakers, "tiny")
    assert (minutes(train), minutes(test)) == (5, 2)
    assert not {c.text for c in train} & {c.text for c in test}
    assert bool({c.speaker for c in train} & {c.speaker for c in test}) != new_speakers
    assert divide(clips[::-1], 5, 2, new_speakers, "tiny") == (train, test)
    with pytest.raises(InputError, match="usable minutes for a set of 30"):
        divide(clips, 30, 2, new_speakers, "tiny")


def test_text_gives_away_no_clip():
    kept = ["x b c d e f y", "short one and more"]
    dropped = ["X, B c d é f g; y", "Short one!", "...", ""]
    assert sorted(unrelated_lines(kept + dropped, ["a b c d e f g", "short one"], 100)) == sorted(kept)


def test_text_is_a_sample_of_distinct_lines_within_the_limit():
    lines = sentences(100, 4)
    chosen = unrelated_lines([*lines, *(f"{line} ." for line in lines)], [], 300)
    assert 285 < len(" ".join(chosen).split()) <= 300
    assert len({line.removesuffix(" .") for line in chosen}) == len(chosen)
    assert unrelated_lines(lines, [], 300) == unrelated_lines(lines[::-1], [], 300)


@pytest.fixture
def language(tmp_path):
    """Four speakers in ALFFA's layout, and a text that holds their transcripts too."""
    files, said = {}, sentences(24, 5)
    for n, sentence in enumerate(said):
        subset, speaker = [("train", "01"), ("train", "02"), ("dev", "03"), ("test", "05")][n % 4]
        files[f"data/{subset}/wav/{speaker}/WOL_{n}.wav"] = spoken(sentence)
        files[f"data/{subset}/text"] = (
            files.get(f"data/{subset}/text", "") + f"WOL_{n}  {sentence.title()}.\n"
        )
    sound = replace(LANGUAGES["wol"].repository, name="o/speech", commit=commit(tmp_path / "speech", files))
    text = Repository("o/text", commit(tmp_path / "text", {"text": "\n".join(said + sentences(30, 6))}))
    return Language(sound, speech.wolof, (Text(text, texts.plain),), True, 0.12, 0.04)


def test_a_folder_has_the_users_form(tmp_path, language):
    build(language, tmp_path, folder := tmp_path / "out/wol")
    assert [path.name for path in folder.parent.iterdir()] == ["wol"]
    lines, speakers, expected = read_lines(folder / "text.txt.gz"), [], {"text.txt.gz"}
    assert set(sentences(30, 6)) <= set(lines)
    for name in ("audio", "test"):
        rows = dict(line.split("\t") for line in read_lines(folder / f"{name}.tsv"))
        assert sorted(key[4:] for key in rows) == [f"{n:04d}" for n in range(len(rows))]
        speakers += {key[:3] for key in rows}
        expected |= {f"{name}.tsv", *(f"{name}/{key}.opus" for key in rows)}
        for key, text in rows.items():
            assert text == text.title() and text.endswith(".") and text[:-1].lower() not in lines
            with av.open(str(path := folder / name / f"{key}.opus")) as container:
                assert (container.streams[0].codec.name, container.streams[0].channels) == ("opus", 1)
            samples = np.concatenate(list(stream(path)))
            assert len(samples) / 16000 == pytest.approx(SECONDS_PER_WORD * len(text.split()), abs=0.03)
            assert samples.std() == pytest.approx(0.3 / np.sqrt(2), rel=0.2)
    assert set(contents(folder)) == expected
    assert sorted(speakers) == [f"s{n + 1:02d}" for n in range(len(speakers))]


def test_building_again_gives_the_same_bytes_and_keeps_the_stamp(tmp_path, language):
    build(language, tmp_path, folder := tmp_path / "wol")
    first = contents(folder)
    build(language, tmp_path, put(folder, {".done": "stamp", "audio/s09/0099.opus": b""}))
    assert contents(folder) == first
    assert (folder / ".done").read_text() == "stamp"


def test_a_failure_leaves_nothing(tmp_path, language, monkeypatch):
    opened = []

    def failing(path):
        opened.append(path)
        return stream(path if len(opened) < 3 else tmp_path / "gone.wav")

    monkeypatch.setattr("cribless.corpora.field.folder.stream", failing)
    with pytest.raises(InputError, match="gone.wav"):
        build(language, tmp_path, tmp_path / "out/wol")
    assert not list((tmp_path / "out").iterdir())


def test_a_users_own_recordings_are_not_replaced(tmp_path, language):
    folder = put(tmp_path / "mine", {"audio/story.wav": b"1"})
    with pytest.raises(InputError, match="story.wav lost"):
        build(language, tmp_path, folder)
    assert contents(folder) == {"audio/story.wav": b"1"}


@pytest.mark.parametrize(("code", "message"), [("xx", "Choose one of wol, kin"), ("wol", "Run 'git clone")])
def test_the_tool_fails_with_one_line(tmp_path, code, message):
    arguments = ["--corpus-root", tmp_path, "--language", code, tmp_path / "out"]
    (line,) = refusal("egs/field/local/build_folder.py", *arguments).splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_more_speech_has_no_test_sentence_or_speaker_and_stays_out_of_the_text(tmp_path, language):
    def rows(folder, name):
        return dict(line.split("\t") for line in read_lines(folder / f"{name}.tsv"))

    small, large = tmp_path / "small", tmp_path / "large"
    build(language, tmp_path, small)
    enlarge(language, tmp_path, small, 100.0, large)
    kept = {
        name: content for name, content in contents(small).items() if name not in ("audio.tsv", "text.txt.gz")
    }
    assert kept.items() <= contents(large).items()
    train, test = rows(large, "audio"), rows(large, "test")
    assert rows(small, "audio").items() < train.items() and len(set(train.values())) == len(train)
    said = {r.text.strip(): r.speaker for r in language.read(language.repository.files(tmp_path))}
    assert not {said[text] for text in train.values()} & {said[text] for text in test.values()}
    assert len({(key.partition("/")[0], said[text]) for key, text in train.items()}) == len(
        {said[t] for t in train.values()}
    )
    lines = set(read_lines(large / "text.txt.gz"))
    assert lines < set(read_lines(small / "text.txt.gz")) and not lines & {
        t[:-1].lower() for t in train.values()
    }
