"""Aligning supervision with the speech, into targets for training by cross-entropy."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated

import pywrapfst as fst

from cribless.acoustic.align import FrameAligner
from cribless.acoustic.scorer import load_either
from cribless.acoustic.targets import Posteriors, Targets
from cribless.decoding.lang import read_fst, read_symbols
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Fraction, Positive
from cribless.progress import Progress

log = logging.getLogger(__name__)


def _align(
    source: Path,
    feats: Path,
    supervision: Path,
    folder: Path,
    soft: bool,
    min_posterior: float,
    acoustic_scale: float,
) -> None:
    model, store = load_either(source), FeatureStore(feats)
    if read_symbols(supervision / "phones.txt") != model.units:
        raise InputError(f"{source} and {supervision} have different units. Use one table.")
    acceptors: Mapping[str, fst.Fst]
    if (supervision / "bigram.fst").exists():
        acceptors = dict.fromkeys(
            (u.name for u in store.data.utterances), read_fst(supervision / "bigram.fst")
        )
    else:
        acceptors = Supervision.load(supervision).acceptors
    names, aligner = store.names_among(acceptors), FrameAligner(len(model.units), model.tree)
    targets, progress, frames, kept = Targets(model.units, model.tree, {}), Progress(len(names)), 0, 0
    for name, scores in zip(names, model.outputs(store, names), strict=True):
        found = aligner.posteriors(acceptors[name], acoustic_scale * scores, soft)
        if found is not None:
            is_sure = aligner.unit_posteriors(found).max(axis=1) >= min_posterior
            targets.posteriors[name] = Posteriors(found.toarray() * is_sure[:, None])
            frames, kept = frames + len(is_sure), kept + int(is_sure.sum())
        progress.advance()
    if not kept:
        raise InputError(f"no frame of {feats} has a target. Check the labels, and --min-posterior.")
    targets.save(folder)
    log.info(
        "%d of %d frames have targets; %d utterances do not fit their labels",
        *(kept, frames, len(names) - len(targets.posteriors)),
    )


def align(
    model: Path,
    feats: Path,
    supervision: Path,
    folder: Path,
    *,
    soft: Annotated[bool, "if true, posteriors over all paths, in place of the best path"] = False,
    min_posterior: Annotated[Fraction, "a frame whose likeliest unit has less gets no target"] = 0.0,
    acoustic_scale: Annotated[Positive, "scales the model's scores"] = 1.0,
    jobs: Jobs,
) -> None:
    """Aligns supervision with the audio, into frame targets for steps/train.sh.

    <model> is a GMM or a network. With a phone model from egs/crowd/local/make_phone_lm.py as <supervision>,
    the targets are the model's own guesses.
    """
    job = partial(
        _align,
        model,
        feats,
        supervision,
        folder,
        soft=soft,
        min_posterior=min_posterior,
        acoustic_scale=acoustic_scale,
    )
    jobs.run(folder / "log/align.log", job)
