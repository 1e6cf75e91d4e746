"""What every round of stage 6 is made of: training on a teacher's labels, labelling again, and comparing."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cribless.decoding.length import change_between, is_drifting, letters_in
from cribless.decoding.supervision import ARCHIVE
from cribless.environment import recipes
from cribless.jobs.options import configured
from cribless.pipeline.workdir import Teaching, WorkDir
from cribless.steps import decoding, labels, training
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts

log = logging.getLogger(__name__)

LABEL_SEARCH = "conf/decode_labels.conf"
_FREE_ROUNDS = 4  # These may put back letters that the seed left out, or drop some that it inserted.
_MAY_LOSE = 0.03  # The share of the letters that such a round may drop,
_SHRUNK = 0.05  # and the share whose loss shows that a round has failed.


@dataclass(frozen=True)
class Teacher:
    """A model that has labelled the speech, with the features that it heard."""

    model: Path
    feats: Path
    name: str = "decode_train"  # Of the folder with its labels.

    @property
    def decoding(self) -> Path:
        return self.model / self.name

    @property
    def text(self) -> Path:
        return self.decoding / "text"


def labels_of(work: WorkDir, teacher: Teacher, student: Path) -> Path:
    """The folder with the teacher's labels, as supervision for `student`."""
    if (teacher.decoding / ARCHIVE).exists():
        return teacher.decoding
    supervision = Path(f"{student}_labels")  # The search was set to keep only its best paths.
    work.once(labels.make_supervision, teacher.text, supervision, lang=work.taught.lms / "lang")
    return supervision


def run_training(
    work: WorkDir,
    teaching: Teaching,
    supervision: Path,
    model: Path,
    config: str,
    settings: Mapping[str, object],
    nj: int,
) -> None:
    """Train `model` on the speech and any corrections of `teaching`. `settings` overrule `config`."""
    o = work.options
    settings = {**settings, "engine": o.engine, "gpus": o.gpus, "trusted": teaching.trusted}
    keywords = configured(training.train, recipes() / "conf" / config, settings)
    keywords["jobs"] = replace(work.runners["cuda"], nj=nj)
    work.once(training.train, teaching.speech, supervision, model, **keywords)


def relabel(work: WorkDir, student: Teacher, teachers: Sequence[Teacher]) -> None:
    """Decode the speech, with a deletion penalty that keeps the labels as long as they were.

    After the free rounds, they must match the last of those.
    """
    is_free, graph, search = len(teachers) <= _FREE_ROUNDS, work.taught.graph, Path(f"{student.model}_search")
    as_long_as, config = teachers[-1 if is_free else _FREE_ROUNDS].text, recipes() / LABEL_SEARCH
    places = config, graph, student.model, student.feats, as_long_as, search
    work.once(labels.hold_length, *places, may_grow=is_free, may_lose=_MAY_LOSE * is_free)
    decode_speech(work, graph, student, search / "decode.conf")


def decode_speech(work: WorkDir, graph: Path, by: Teacher, config: Path, alternatives: bool = False) -> Path:
    """Decode the training speech, and return the folder. Listeners' answers count as more evidence."""
    listeners = decoding.Listeners(*work.heard_by(by.model))
    work.once(
        decoding.decode,
        graph,
        by.model,
        by.feats,
        by.decoding,
        decode_config=config,
        confidences=True,
        alternatives=alternatives,
        listeners=listeners,
        jobs=work.runners["decode"],
    )
    return by.decoding


def learn_listeners(work: WorkDir, graph: Path, feats: Path, decoded: Path, model: Path) -> None:
    """Learn from an earlier decoding how the listeners, if there are any, write the units of `model`."""
    answers, misperception = work.heard_by(model)
    if answers and misperception:
        from cribless.steps import listeners

        work.once(listeners.learn_listeners, answers, graph, feats, decoded, misperception)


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
