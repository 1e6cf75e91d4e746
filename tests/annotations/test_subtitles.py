"""Subtitles that can be shown, and reading them back as the utterances that they were cut from."""

import numpy as np
import pytest
import srt
from helpers import write

from cribless.annotations.ledger import publish, remember
from cribless.annotations.subtitles import cues_of, srt_lines
from cribless.annotations.tiers import Passage, Transcript
from cribless.corrections.gather import Gatherer
from cribless.data.datadir import DataDir, Utterance
from cribless.decoding.ctm import Token
from cribless.jobs.digests import recording_identity
from cribless.report.transcripts import recording_files


def spoken(words, seconds=0.4, pauses=None, text=None, start=1.0):
    tokens, time = [], start + 0.1
    for n, word in enumerate(words):
        tokens.append(Token(word, round(time, 3), round(time + seconds, 3), 0.5))
        time += seconds + (pauses or {}).get(n, 0.0)
    return Passage(start, round(time + 0.1, 3), text or " ".join(words), tuple(tokens))


def random_passage(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, random.choice([6, 14, 60]), random.integers(1, 40))
    words = ["".join(random.choice(["a", "k", "ɛ́", "ŋ"], size)) for size in sizes]
    return spoken(words, random.uniform(0.1, 1.5), dict(enumerate(random.exponential(0.2, len(words)))))


@pytest.mark.parametrize("seed", range(30))
def test_every_subtitle_fits_and_no_letter_is_lost(seed):
    passage = random_passage(seed)
    cues = list(srt.parse("\n".join(srt_lines(cues_of(passage)))))
    lines = [cue.content.split("\n") for cue in cues]
    assert all(len(own) <= 2 and max(map(len, own)) <= 42 for own in lines)
    assert not any(line.startswith("\u0301") for own in lines for line in own)
    assert all(0 < (cue.end - cue.start).total_seconds() <= 7 for cue in cues)
    assert all(one.end <= other.start for one, other in zip(cues, cues[1:], strict=False))
    assert "".join("".join(cue.content.split()) for cue in cues) == passage.text.replace(" ", "")


def test_a_cut_falls_in_the_pause_and_keeps_the_words_times():
    first, second = cues_of(passage := spoken(["kata"] * 20, pauses={7: 0.5}))
    assert (first.start, first.end, first.text) == (1.0, passage.words[7].end, " ".join(["kata"] * 8))
    assert (second.start, second.end) == (passage.words[8].start, passage.end)


def test_a_persons_text_is_cut_at_its_punctuation_and_its_notes_take_no_time():
    text = " ".join(["Kata", "[door]", *["kata"] * 7, "kata.", "Mesi", *["mesi"] * 10])
    first, second = cues_of(passage := spoken(["kata"] * 9 + ["mesi"] * 11, text=text))
    assert first.text.endswith("kata.") and second.start == passage.words[9].start


def test_one_word_in_a_long_utterance_is_shown_for_seven_seconds():
    assert [(cue.start, cue.end) for cue in cues_of(spoken(["aa"], 20.0))] == [(1.0, 8.0)]


@pytest.fixture
def story(tmp_path, monkeypatch):
    """Two long utterances' subtitles in a run's folder, and a function that finds a file's corrections."""
    monkeypatch.setenv("CRIBLESS_CACHE", str(tmp_path / "cache"))
    audio = str(write(tmp_path / "story.wav", "sound"))
    passages = [
        spoken([f"{stem}{'a' * (n % 4)}{chr(98 + n)}" for n in range(24)], start=at)
        for stem, at in (("k", 1), ("m", 20))
    ]
    transcript = Transcript("story", audio, 40.0, passages)
    publish(tmp_path / "out", recording_files([transcript], tmp_path / "out"), [transcript])
    remember(transcript, recording_identity(audio))
    data = DataDir({"story": audio}, [Utterance("story", "story", ".", 0, 40)], seconds={"story": 40.0})
    return passages, tmp_path / "out/srt/story.srt", lambda path: Gatherer(data, [], "", None).gather(path)


def test_an_edited_subtitle_corrects_its_own_utterance_alone(story):
    (first, _), path, corrections = story
    assert len(list(srt.parse(path.read_text()))) > 2
    (found,) = corrections(write(path, path.read_text().replace("kb ", "new ", 1)))
    assert (found.start, found.end, found.text) == (
        first.start,
        first.end,
        first.text.replace("kb ", "new ", 1),
    )


def test_a_lone_copy_is_still_the_machines(story, tmp_path):
    _, path, corrections = story
    assert corrections(write(tmp_path / "lone/story.srt", path.read_text())) == []
