"""The end of stage 6, with --tune-layers: rounds in which the encoder's top layers learn the labels too.

Each round goes on from the model before it, and labels the speech again. One that does harm is dropped.
"""

import logging
from dataclasses import replace
from pathlib import Path

from cribless.environment import recipes
from cribless.pipeline.rounds import (
    LABEL_SEARCH,
    Teacher,
    decode_speech,
    has_settled,
    labels_of,
    learn_listeners,
    relabel,
    run_training,
)
from cribless.pipeline.verdicts import RoundCheck, judge_round
from cribless.pipeline.workdir import Teaching, WorkDir
from cribless.steps import features

log = logging.getLogger(__name__)


def tune_encoder(work: WorkDir) -> Path | None:
    """Train exp/tune<N> in each round, and then exp/tuned on the last labels, whose folder is returned.

    If the first round does harm, that is None, and exp/final stays the run's model.
    """
    o, taught, plan = work.options, work.taught, work.tuning
    below, kept = features_below(work, taught), 0
    teacher = Teacher(taught.model, taught.speech, "decode_labels")
    decode_speech(work, taught.graph, teacher, recipes() / LABEL_SEARCH)
    for number in range(1, plan.rounds + 1):
        log.info(
            "Tuning the encoder's top %d layers: round %d of at most %d",
            plan.layers,
            number,
            plan.rounds,
        )
        student = Teacher(work.exp / f"tune{number}", work.tuned_feats(number))
        settings = {
            "init": teacher.model,
            "below": below,
            "epochs": plan.epochs,
            "seed": o.seed + number,
        }
        _train(work, teacher, student.model, "train_encoder.conf", settings)
        features_above(work, student.model, below, student.feats)
        relabel(work, student, [teacher])
        check = Path(f"{student.model}_check")
        work.once(judge_round, teacher.decoding, student.decoding, taught.sentences, check)
        if harm := RoundCheck.load(check).harm:
            stays = f"round {kept}" if kept else "the frozen encoder"
            log.warning("Warning: after round %d of tuning, %s. So the run keeps %s.", number, harm, stays)
            break
        before, teacher, kept = teacher.text, student, number
        if has_settled([before, student.text], o.min_change / 2):  # These labels start out better.
            break
    if not kept:
        return None
    log.info("The final model, on the tuned encoder")
    settings = {"init": teacher.model, "average_with": [teacher.model], "seed": o.seed}
    supervision = _train(work, teacher, work.exp / "tuned", "train_tuned.conf", settings)
    work.note_tuning(kept)
    return supervision


def _train(work: WorkDir, teacher: Teacher, student: Path, config: str, settings: dict[str, object]) -> Path:
    """Train on the teacher's features and labels, and return the folder with those labels."""
    teaching, supervision = replace(work.taught, speech=teacher.feats), labels_of(work, teacher, student)
    run_training(work, teaching, supervision, student, config, settings, work.options.jobs.nj)
    learn_listeners(work, teaching.graph, teacher.feats, teacher.decoding, student)
    return supervision


def features_below(work: WorkDir, teaching: Teaching) -> Path:
    """Compute the features that the tuned layers take in, and return their folder."""
    own, like, jobs = work.root / "feats_below/train", work.feats / "train", work.runners["feature"]
    work.once(
        features.make_features, work.corpus / "train", own, like=like, without_top=work.tune_layers, jobs=jobs
    )
    if not teaching.merged:
        return own
    merged = work.root / f"feats_below_{teaching.merged.name}/train"
    work.once(features.make_features, teaching.merged, merged, like=own, reuse=own, jobs=jobs)
    return merged


def features_above(work: WorkDir, model: Path, below: Path, folder: Path) -> None:
    """Compute a tuned model's features from those `below` its tuned layers."""
    work.once(features.make_features, below, folder, like=model, below=below, jobs=work.runners["feature"])
