"""When the main job tunes its encoder, for how long, and which rounds it drops. No network is trained."""

import json
from dataclasses import asdict
from types import SimpleNamespace

import pytest
from helpers import ROOT, Language, write

from cribless.decoding.ctm import Token, write_ctm
from cribless.errors import InputError
from cribless.jobs.options import given_by
from cribless.pipeline import tuning, workdir
from cribless.pipeline.options import Options
from cribless.pipeline.verdicts import RoundCheck, judge_round
from cribless.report.forecast import Tuning
from cribless.text.textfile import write_transcripts


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """The work directory of a run with these options, on a machine with this device."""

    def of(found="cpu", minutes=30.0, **more):
        monkeypatch.setattr(workdir, "device_name", lambda: found)
        monkeypatch.setattr(workdir.WorkDir, "_minutes", minutes)
        given = {
            "audio": tmp_path / "audio",
            "text": write(tmp_path / "text", "a"),
            "work_dir": tmp_path / "work",
        }
        given["audio"].mkdir(exist_ok=True)
        with workdir.opened(Options.parsed(given_by(Options, given | more))) as work:
            return work

    monkeypatch.delenv("CRIBLESS_DEVICE", raising=False)
    return of


@pytest.mark.parametrize(
    ("found", "options", "layers"),
    [
        ("cpu", {}, 0),
        ("cuda", {}, 16),
        ("mps", {}, 16),
        ("cuda", {"tune_layers": 0}, 0),
        ("cuda", {"config": ROOT / "conf/fast.conf"}, 0),
        ("cpu", {"config": ROOT / "conf/best.conf"}, 10),
        ("cpu", {"cmd": "slurm.py --gpu 1"}, 16),
        ("cuda", {"cmd": "slurm.py --mem 4G"}, 0),
    ],
)
def test_by_default_only_a_gpu_tunes(plan, found, options, layers):
    assert plan(found, **options).tuning.layers == layers


def test_an_encoder_that_cannot_be_tuned_is_refused_if_asked(plan):
    with pytest.raises(InputError, match="Only a w2v-BERT can be tuned"):
        plan(config=ROOT / "conf/fast.conf", tune_layers=2).tuning  # noqa: B018


def test_more_speech_is_passed_over_less_often(plan):
    plans = [plan("cuda", minutes).tuning for minutes in (13, 30, 71, 180, 3000)]
    assert [(own.rounds, own.epochs) for own in plans] == [(2, 4), (2, 2), (2, 1), (1, 1), (1, 1)]


@pytest.mark.parametrize(
    ("minutes", "options", "expected"),
    [
        (71, {}, (3, 10, 0)),
        (180, {}, (2, 7, 3)),
        (3000, {}, (1, 3, 6)),
        (3000, {"epochs": 4, "final_epochs": 5, "more_layers": 0}, (4, 5, 0)),
        (3000, {"config": ROOT / "conf/fast.conf"}, (3, 6, 0)),
    ],
)
def test_the_schedule_and_the_depth_follow_the_speech(plan, minutes, options, expected):
    chosen = plan(minutes=minutes, **options).schedule
    assert (chosen.epochs, chosen.final_epochs, chosen.more_layers) == expected


LANGUAGE = Language(1)
TEXT, SAID = LANGUAGE.sentences(600), LANGUAGE.sentences(80)
COMMON = TEXT[0]


def as_long(words, source):
    """The words of `source` over and over, with as many letters as `words`."""
    return " ".join(source * 40)[: len(" ".join(words))].split()


@pytest.mark.parametrize(
    ("changed", "sureness", "harm"),
    [
        (lambda n, words: words if n % 10 else words[::-1], 0.85, ""),
        (lambda _, words: words[:-1], 0.9, "of their length"),
        (lambda _, words: [*words, words[0]], 0.9, "of their length"),
        (lambda _, words: as_long(words, COMMON), 0.9, "fewer different words"),
        (lambda _, words: [word[1:] + word[0] for word in words], 0.9, "less like the text"),
        (lambda _, words: words, 0.6, "less sure"),
        (lambda n, _: SAID[n - 1], 0.9, "had changed"),
    ],
)
def test_each_kind_of_collapse_is_seen(tmp_path, changed, sureness, harm):
    for name, said, confidence in (
        ("old", SAID, 0.8),
        ("new", [changed(*pair) for pair in enumerate(SAID)], sureness),
    ):
        texts = {f"u{n:02}": words for n, words in enumerate(said)}
        write_transcripts(tmp_path / name / "text", texts)
        tokens = {u: [Token(w, n, n + 1, confidence) for n, w in enumerate(own)] for u, own in texts.items()}
        write_ctm(tmp_path / name / "ctm", tokens)
    judge_round(
        tmp_path / "old", tmp_path / "new", write(tmp_path / "text", "\n".join(map(" ".join, TEXT))), tmp_path
    )
    found = RoundCheck.load(tmp_path).harm
    assert harm in found if harm else not found


@pytest.mark.parametrize(
    ("rounds", "kept"),
    [("changed changed changed", 3), ("changed settled", 2), ("changed harmed", 1), ("harmed", 0)],
)
def test_rounds_repeat_until_the_labels_settle_or_one_does_harm(tmp_path, monkeypatch, rounds, kept):
    outcomes, trained, noted = rounds.split(), [], []

    def judged(_, before, after, text, folder):
        check = RoundCheck(10.0, 0.5 if outcomes[len(trained) - 1] == "harmed" else 1.0, 1.0, 1.0, 1.0)
        write(folder / "round.json", json.dumps({"format_version": 1, **asdict(check)}))

    work = SimpleNamespace(
        options=SimpleNamespace(seed=0, min_change=6.0),
        taught=SimpleNamespace(model=tmp_path / "final", speech=None, graph=None, sentences=None),
        tuning=Tuning(1, 1, 3, 1, False),
        exp=tmp_path,
        tuned_feats=str,
        once=judged,
        note_tuning=noted.append,
    )
    for name in ("features_below", "features_above", "decode_speech", "relabel"):
        monkeypatch.setattr(tuning, name, lambda *_: None)
    monkeypatch.setattr(tuning, "has_settled", lambda *_: outcomes[len(trained) - 1] == "settled")
    monkeypatch.setattr(
        tuning, "_train", lambda _, teacher, student, *__: trained.append((teacher.model.name, student.name))
    )
    tuning.tune_encoder(work)
    models = ["final", *(f"tune{n}" for n in range(1, len(outcomes) + 1))]
    assert trained == [*zip(models, models[1:], strict=False), *[(f"tune{kept}", "tuned")] * bool(kept)]
    assert noted == [kept] * bool(kept)
