"""What the release c60a6b5 stored opens whole. Its fixtures are never made again.

It transcribed `recordings`, which then lay in /data, into `out`, and a person corrected two files there.
"""

import re
import shutil

import pytest
from helpers import ROOT, Language, run, write_wav

import cribless
from cribless.corrections.gather import Gatherer
from cribless.data.clips import cut_utterances, find_audio
from cribless.decoding.ctm import read_ctm
from cribless.files import visible_files
from cribless.text.textfile import read_table

STORED = ROOT / "tests/fixtures/release-c60a6b5"
NAMES = {"anna/song", "anna/story", "my%20notes"}
CORRECTIONS = {("anna/story", "sinů kali taketa naleři lise"), ("my%20notes", "sele sali nůtůsa")}


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(STORED / "out", tmp_path / "out", copy_function=shutil.copyfile)


def transcribe(audio, out):
    return cribless.transcribe(STORED / "model", audio, out, vad=False, nj=1)


def corrections(out):
    data = cut_utterances(find_audio([STORED / "recordings"]), vad=False).data
    return {(c.recording, c.text) for c in Gatherer(data, [], "", None).gather(out)}


def hits(out):
    """Those of every word that the decoder weighed, in the release's recordings."""
    terms = {
        word.text for own in read_ctm(STORED / "out/.work/decode/alternatives.ctm").values() for word in own
    }
    found = cribless.search(out, terms, threshold=0.01)
    return {(h.term, h.recording, round(h.start, 2)): h.score for h in found if h.recording in NAMES}


def sounds(out):
    return set(re.findall(r'data-sound="([^"]+)"', (out / "report.html").read_text()))


def test_the_model_gives_the_releases_transcripts(tmp_path):
    transcribe(STORED / "recordings", tmp_path)
    assert (tmp_path / "text").read_text() == (STORED / "out/text").read_text()
    old, new = (
        [
            value
            for own in read_ctm(folder / "ctm").values()
            for w in own
            for value in (w.start, w.end, w.confidence)
        ]
        for folder in (STORED / "out", tmp_path)
    )
    assert new == pytest.approx(old, abs=0.04)


def test_the_corrections_are_read(out):
    assert corrections(out) == CORRECTIONS


def test_search_uses_the_stored_alternatives(out):
    found = hits(out)
    (out / ".search.npz").unlink()
    without = hits(out)
    rival = ("ka", "anna/story", 0.57)  # The transcript has "kale" there.
    assert found[rival] > without.get(rival, 0.0)


def test_a_new_batch_is_added_and_nothing_is_lost(out, tmp_path):
    own = {path: path.read_bytes() for path in visible_files(out) if path.parent != out}
    transcribe(write_wav(tmp_path / "new.wav", Language(1).speak(["tata", "tata"])[0]), out)
    assert {path: path.read_bytes() for path in own} == own
    for name in ("text", "ctm", "skipped"):
        assert {*(STORED / "out" / name).read_text().splitlines()} <= {*(out / name).read_text().splitlines()}
    assert read_table(out / "text").keys() == NAMES | {"new"}
    assert hits(out) == pytest.approx(hits(STORED / "out"), abs=0.02)
    assert sounds(STORED / "out") < sounds(out)
    assert corrections(out) == CORRECTIONS


def test_the_same_recordings_from_another_place_keep_their_names_and_corrections(out):
    assert transcribe(STORED / "recordings", out).keys() == NAMES
    assert corrections(out) == CORRECTIONS


def test_the_listeners_answers_are_exported(tmp_path):
    collected = shutil.copytree(STORED / "collected", tmp_path / "collected")
    run("local/export_answers.py", collected, tmp_path / "answers.tsv")
    assert (tmp_path / "answers.tsv").read_text("utf-8-sig").splitlines()[1:] == [
        "c0c183d31ba5d171\tJiří\tkala ři",
        "c11406a7b045a286\tJiří\ttese",
        "c0c183d31ba5d171\tbo\tkala ri",
    ]
