"""The rules of self-training: when it stops, what it goes back to, and what it averages."""

from types import SimpleNamespace

import pytest
from helpers import write

from cribless.pipeline import self_train
from cribless.pipeline.rounds import has_settled, has_shrunk
from cribless.pipeline.schedule import Schedule

LETTERS = "abcdefghijklmnopqrst"  # So each letter is about 5% of a round's labels.


@pytest.mark.parametrize(("after", "shrunk"), [("u ab cd ef gh", False), ("u ab cd ef", True), ("u", True)])
def test_shrinking_is_judged_on_the_utterances_that_both_rounds_have(tmp_path, after, shrunk):
    before = write(tmp_path / "before", "u abcde fghij\ncorrected klmno\n")
    assert has_shrunk(before, write(tmp_path / "after", after)) == shrunk


@pytest.mark.parametrize(("words", "change", "settled"), [("fghij", 0, True), ("fghik", 10, False)])
def test_an_utterance_that_a_correction_has_replaced_is_no_change(tmp_path, caplog, words, change, settled):
    before = write(tmp_path / "before", "u abcde\nv fghij\nreplaced klmno\n")
    after = write(tmp_path / "after", f"u abcde\nv {words}\ncorrection klmno\n")
    with caplog.at_level("INFO", "cribless"):
        assert has_settled([before, after], 6) == settled
    assert caplog.messages == [f"{change}.0% of the letters changed"]


def changed(count, to):
    return to * count + LETTERS[count:]


@pytest.mark.parametrize(
    ("written", "learned_from", "kept", "averaged"),
    [
        pytest.param([LETTERS] * 4, ["seed", "sst1"], "sst2", ["sst2"], id="two rounds at least"),
        pytest.param(
            [changed(9, "x"), changed(5, "y"), changed(5, "y"), LETTERS],
            ["seed", "sst1", "sst2"],
            "sst3",
            ["sst3", "sst2"],
            id="until they settle",
        ),
        pytest.param(
            [changed(9, to) for to in "wxyz"],
            ["seed", "sst1", "sst2", "sst3"],
            "sst4",
            ["sst4", "sst3"],
            id="or the rounds run out",
        ),
        pytest.param(
            ["abc", LETTERS, LETTERS, LETTERS],
            ["seed", "seed"],
            "sst2",
            ["sst2"],
            id="a first is tried again",
        ),
        pytest.param(
            [changed(9, "x"), "abc", LETTERS, LETTERS], ["seed", "sst1"], "sst1", [], id="a later one ends it"
        ),
    ],
)
def test_the_rounds(tmp_path, monkeypatch, written, learned_from, kept, averaged):
    """Each student writes the next of `written`, and no network is trained."""
    options = SimpleNamespace(rounds=4, seed=0, bigraphemes=False, min_change=6.0)
    work = SimpleNamespace(
        options=options,
        schedule=Schedule(),
        lower_layers=None,
        exp=tmp_path,
        universal_feats=tmp_path,
        taught=SimpleNamespace(speech=None),
    )
    write(tmp_path / "seed/decode_train/text", f"u {LETTERS}")
    taught, labels = [], iter(written)
    monkeypatch.setattr(self_train, "_train", lambda _, teacher, *__: taught.append(teacher.model.name))
    monkeypatch.setattr(
        self_train, "relabel", lambda _, student, __: write(student.text, f"u {next(labels)}")
    )
    teachers, students = self_train._rounds(work)
    assert (taught, teachers[-1].model.name, [s.name for s in students]) == (learned_from, kept, averaged)
