"""Stage 6 of the main job: rounds in which a new model learns the labels of the one before, and labels again.

The rules for stopping, for going back a round and for averaging are in `_rounds`.
"""

import logging
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from cribless.parallel import beside, each
from cribless.pipeline.rounds import (
    Teacher,
    has_settled,
    has_shrunk,
    labels_of,
    learn_listeners,
    relabel,
    run_training,
)
from cribless.pipeline.tuning import features_above, features_below, tune_encoder
from cribless.pipeline.verdicts import judge_training
from cribless.pipeline.workdir import Teaching, WorkDir
from cribless.report.training import Training
from cribless.steps import features, labels, language_models, training
from cribless.text.normalise import TextSummary

log = logging.getLogger(__name__)

_AVERAGED = 2  # The last so many students are averaged with a lone final model.


def self_train(work: WorkDir) -> None:
    """Stage 6 of the main job. Trains exp/sst<N> in each round, and then exp/final on the last labels.

    The verdict goes to exp/training. With --tune-layers, exp/tune<N> and exp/tuned follow.
    """
    o, taught, plan = work.options, work.taught, work.schedule
    work.note_tuning(0)
    _merge_corrections(work, taught)
    if o.encoder:
        sets = work.universal_feats / "train", work.feats / "train"
        work.once(training.change_front_end, work.universal, *sets, work.lower_layers)
    teachers, averaged = _rounds(work)
    texts, is_corrected = [teacher.text for teacher in teachers], bool(taught.trusted)
    given = work.exp / "decipher", texts, taught.sentences, is_corrected, work.exp / "training"
    is_uneven = TextSummary.load(work.data / "text").marks_restored > 0
    judge = work.once.task(judge_training, *given, uneven_marks=is_uneven)
    with beside(judge, o.jobs.processes):
        log.info("The final model")
        lower = work.lower_layers
        if plan.more_layers:  # The students are shallower, so they cannot be averaged with it.
            lower, averaged = work.exp / "universal_deeper", []
            work.once(training.deepen, work.lower_layers, lower, layers=plan.more_layers, seed=o.seed)
        # Models that are as well trained as the final one are better to average with than the students are.
        others = [work.exp / f"final{number}" for number in range(2, plan.final_models + 1)]
        others = [] if o.bigraphemes else others
        for number, other in enumerate(others, 1):
            _train(work, teachers[-1], other, lower, plan.final_epochs, o.seed + o.rounds + number)
        supervision = _train(
            work, teachers[-1], taught.model, lower, plan.final_epochs, o.seed, others or averaged
        )
    if work.tune_layers and not (is_corrected or Training.load(work.exp / "training").took):
        log.warning("Warning: the encoder is not tuned, since the labels are too poor to learn from.")
    elif work.tune_layers:
        supervision = tune_encoder(work) or supervision
    if late := work.late:
        log.info("Tuning the model on the new corrections")
        _tune(work, late, supervision)


def _rounds(work: WorkDir) -> tuple[list[Teacher], list[Path]]:
    """The seed and each student whose labels were kept; and the students to average with the final model."""
    o, taught = work.options, work.taught
    teachers, averaged = [Teacher(work.exp / "seed", work.universal_feats / "train")], list[Path]()
    for number in range(1, o.rounds + 1):
        log.info("Round %d of at most %d", number, o.rounds)
        student = Teacher(work.exp / f"sst{number}", taught.speech)
        _train(work, teachers[-1], student.model, work.lower_layers, work.schedule.epochs, o.seed + number)
        relabel(work, student, teachers)
        if has_shrunk(teachers[-1].text, student.text):
            log.warning(
                "Warning: the labels of round %d shrank, so those before them are used again.", number
            )
            if number == 1:
                continue
            break
        # The first student learned the seed's labels, and those with trees each have outputs of their own.
        if number > 1 and not o.bigraphemes:
            averaged = [student.model, *averaged][:_AVERAGED]
        teachers.append(student)
        # The change that the first student made to the seed's labels says nothing of a trend.
        compared = teachers[-3:] if len(teachers) > 3 else teachers[-2:]
        if has_settled([teacher.text for teacher in compared], o.min_change) and number > 1:
            break
    return teachers, averaged


def _train(
    work: WorkDir,
    teacher: Teacher,
    student: Path,
    lower: Path,
    epochs: int,
    seed: int,
    averaged: Sequence[Path] = (),
) -> Path:
    """Train a new model from the `lower` layers on the teacher's labels, and return their folder."""
    o, taught, supervision = work.options, work.taught, labels_of(work, teacher, student)
    has_context = o.bigraphemes and teacher.model != work.exp / "seed"
    settings = {"init": lower, "epochs": epochs, "min_steps": o.min_steps, "seed": seed}
    settings |= {"tree_from": teacher.model if has_context else None, "average_with": averaged}
    run_training(work, taught, supervision, student, "train_student.conf", settings, o.jobs.nj)
    learn_listeners(work, taught.graph, teacher.feats, teacher.decoding, student)
    return supervision


def _merge_corrections(work: WorkDir, teaching: Teaching) -> None:
    """Make the data directory, and its features, in which corrections replace the speech under them."""
    if teaching.corrections and teaching.merged:
        given, heard = teaching.corrections / "corrections.json", work.exp / "seed/decode_train/text"
        work.once(
            labels.add_corrections,
            given,
            work.corpus / "train",
            heard,
            work.root / "lm/lang",
            teaching.merged,
        )
        own, jobs = work.feats / "train", work.runners["feature"]
        work.once(features.make_features, teaching.merged, teaching.speech, like=own, reuse=own, jobs=jobs)


def _tune(work: WorkDir, late: Teaching, supervision: Path) -> None:
    """Tune the final model on all the corrections, and on the `supervision` that it learned from.

    If its encoder is tuned, that learns from them too.
    """
    o, tuned = work.options, work.tuned
    _merge_corrections(work, late)
    below = features_below(work, late) if tuned else None
    if tuned and below:
        late = replace(late, speech=work.root / "feats_tuned_merged_late/train")
        features_above(work, tuned.model, below, late.speech)
    # The word model of several texts is left to stage 7.
    task = graph_task(work, late, letter_models=False)
    with nullcontext() if work.parts else beside(task, o.jobs.processes, is_large=True):
        settings = {"init": (tuned or work.taught).model, "below": below, "seed": o.seed}
        run_training(work, late, supervision, late.model, "train_late.conf", settings, max(1, o.jobs.nj - 1))
    if below:
        features_above(work, late.model, below, work.last.speech)


def graph_task(work: WorkDir, teaching: Teaching, letter_models: bool = True) -> Callable[[], object]:
    """The making of the language models and their graph, as a task that can run beside others."""
    models = work.once.task(
        language_models.prepare_lms,
        teaching.sentences,
        teaching.lms,
        vocabulary=work.vocabulary,
        encoding=work.options.encoding,
        parts=work.parts,
        more=teaching.corrections and teaching.corrections / "sentences",
        letter_models=letter_models,
        jobs=replace(work.runners["train"], nj=max(1, work.options.jobs.nj // 2)),
    )
    return partial(each, [models, search_task(work, teaching)], 1)


def search_task(work: WorkDir, teaching: Teaching) -> Callable[[], object]:
    """The making of the graph from its lang directory, and of any model of letters beside it."""
    return work.once.task(
        language_models.make_graph,
        teaching.lms / "lang",
        teaching.graph,
        letters_of=teaching.sentences if work.letter_order else None,
        letter_order=work.letter_order,
        jobs=work.runners["decode"],
    )
