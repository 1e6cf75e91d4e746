"""Stage 6 of the main job: rounds in which a new model learns the labels of the one before, and labels again.

The rules for stopping, for going back a round and for averaging are in `_rounds`.
"""

import logging
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cribless.decoding.length import change_between, is_drifting, letters_in
from cribless.decoding.supervision import ARCHIVE
from cribless.environment import recipes
from cribless.jobs.options import configured
from cribless.parallel import beside, each
from cribless.pipeline.verdicts import judge_training
from cribless.pipeline.workdir import Teaching, WorkDir
from cribless.steps import decoding, features, labels, language_models, training
from cribless.text.normalise import TextSummary
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts

log = logging.getLogger(__name__)

_FREE_ROUNDS = 4  # These may put back letters that the seed left out, or drop some that it inserted.
_MAY_LOSE = 0.03  # The share of the letters that such a round may drop,
_SHRUNK = 0.05  # and the share whose loss shows that a round has failed.
_AVERAGED = 2  # The last so many students are averaged with a lone final model.


@dataclass(frozen=True)
class _Teacher:
    """A model that has labelled the speech, with the features that it heard."""

    model: Path
    feats: Path

    @property
    def decoding(self) -> Path:
        return self.model / "decode_train"

    @property
    def text(self) -> Path:
        return self.decoding / "text"


def self_train(work: WorkDir) -> None:
    """Stage 6 of the main job. Trains exp/sst<N> in each round, and then exp/final on the last labels.

    The verdict goes to exp/training.
    """
    o, taught = work.options, work.taught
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
        # Models that are as well trained as the final one are better to average with than the students are.
        others = [work.exp / f"final{number}" for number in range(2, work.final_models + 1)]
        others = [] if o.bigraphemes else others
        for number, other in enumerate(others, 1):
            _train(work, teachers[-1], other, work.final_epochs, o.seed + o.rounds + number)
        supervision = _train(work, teachers[-1], taught.model, work.final_epochs, o.seed, others or averaged)
    if late := work.late:
        log.info("Tuning it on the new corrections")
        _tune(work, late, supervision)


def _rounds(work: WorkDir) -> tuple[list[_Teacher], list[Path]]:
    """The seed and each student whose labels were kept; and the students to average with the final model."""
    o, taught = work.options, work.taught
    teachers, averaged = [_Teacher(work.exp / "seed", work.universal_feats / "train")], list[Path]()
    for number in range(1, o.rounds + 1):
        log.info("Round %d of at most %d", number, o.rounds)
        student = _Teacher(work.exp / f"sst{number}", taught.speech)
        _train(work, teachers[-1], student.model, o.epochs, o.seed + number)
        _relabel(work, student, teachers)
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


def has_shrunk(before: Path, after: Path) -> bool:
    """Whether a round's transcripts have clearly fewer letters than those before."""
    texts, orthography = (read_transcripts(before), read_transcripts(after)), Orthography.load(after.parent)
    shared = texts[0].keys() & texts[1].keys()
    had, has = (letters_in((text[name] for name in shared), orthography) for text in texts)
    return has < (1 - _SHRUNK) * had


def has_settled(rounds: Sequence[Path], min_change: float) -> bool:
    """Whether the last round changed under `min_change` percent of the letters, or more rounds would do harm.

    `rounds` has the transcripts of the last two rounds; or of three, which can show such harm.
    """
    *earlier, before, after = map(read_transcripts, rounds)
    # The seed has decoded the utterances as they were before corrections replaced some of them.
    before = {name: words for name, words in before.items() if name in after}
    orthography = Orthography.load(rounds[-1].parent)
    if not (change := change_between(before, after, orthography)).length:
        return True
    log.info("%.1f%% of the letters changed", change.rate)
    if change.rate < min_change:
        return True
    # A text with no spaces has no words to get shorter.
    if earlier and orthography.spaces == "words" and is_drifting(earlier[0], before, after):
        log.info("The labels have stopped converging and their words are getting shorter, so the rounds end")
        return True
    return False


def _train(
    work: WorkDir, teacher: _Teacher, student: Path, epochs: int, seed: int, averaged: Sequence[Path] = ()
) -> Path:
    """Train a new model on the teacher's labels, and return the folder with those."""
    o, taught, supervision = work.options, work.taught, teacher.decoding
    if not (supervision / ARCHIVE).exists():  # The search was set to keep only its best paths.
        supervision = Path(f"{student}_labels")
        work.once(labels.make_supervision, teacher.text, supervision, lang=taught.lms / "lang")
    has_context = o.bigraphemes and teacher.model != work.exp / "seed"
    settings = {"init": work.lower_layers, "epochs": epochs, "min_steps": o.min_steps, "seed": seed}
    settings |= {"tree_from": teacher.model if has_context else None, "average_with": averaged}
    _run_training(work, taught, supervision, student, "train_student.conf", settings, o.jobs.nj)
    learn_listeners(work, taught.graph, teacher.feats, teacher.decoding, student)
    return supervision


def _run_training(
    work: WorkDir,
    teaching: Teaching,
    supervision: Path,
    model: Path,
    config: str,
    settings: dict[str, object],
    nj: int,
) -> None:
    o = work.options
    settings = settings | {"engine": o.engine, "gpus": o.gpus, "trusted": teaching.trusted}
    keywords = configured(training.train, recipes() / "conf" / config, settings)
    keywords["jobs"] = replace(work.runners["cuda"], nj=nj)
    work.once(training.train, teaching.speech, supervision, model, **keywords)


def _relabel(work: WorkDir, student: _Teacher, teachers: Sequence[_Teacher]) -> None:
    """Decode the speech, with a deletion penalty that keeps the labels as long as they were.

    After the free rounds, they must match the last of those.
    """
    is_free, graph, search = len(teachers) <= _FREE_ROUNDS, work.taught.graph, Path(f"{student.model}_search")
    as_long_as, config = teachers[-1 if is_free else _FREE_ROUNDS].text, recipes() / "conf/decode_labels.conf"
    places = config, graph, student.model, student.feats, as_long_as, search
    work.once(labels.hold_length, *places, may_grow=is_free, may_lose=_MAY_LOSE * is_free)
    decode_speech(work, graph, student.model, student.feats, search / "decode.conf")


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
    """Tune the final model on all the corrections, and on the `supervision` that it learned from."""
    o = work.options
    _merge_corrections(work, late)
    # The word model of several texts is left to stage 7.
    task = graph_task(work, late, letter_models=False)
    with nullcontext() if work.parts else beside(task, o.jobs.processes, is_large=True):
        settings = {"init": work.taught.model, "seed": o.seed}
        _run_training(work, late, supervision, late.model, "train_late.conf", settings, max(1, o.jobs.nj - 1))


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


def decode_speech(
    work: WorkDir, graph: Path, model: Path, feats: Path, config: Path, alternatives: bool = False
) -> Path:
    """Decode the training speech, and return the folder. Listeners' answers count as more evidence."""
    folder, listeners = model / "decode_train", decoding.Listeners(*work.heard_by(model))
    work.once(
        decoding.decode,
        graph,
        model,
        feats,
        folder,
        decode_config=config,
        confidences=True,
        alternatives=alternatives,
        listeners=listeners,
        jobs=work.runners["decode"],
    )
    return folder


def learn_listeners(work: WorkDir, graph: Path, feats: Path, decoded: Path, model: Path) -> None:
    """Learn from an earlier decoding how the listeners, if there are any, write the units of `model`."""
    answers, misperception = work.heard_by(model)
    if answers and misperception:
        from cribless.steps import listeners

        work.once(listeners.learn_listeners, answers, graph, feats, decoded, misperception)
