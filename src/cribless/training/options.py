"""The options of steps/train.sh. To add one, add a field here and use it in `job`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cribless.acoustic.options import TrainOptions
from cribless.jobs.options import group, option
from cribless.jobs.tool import boolean, count, optional_path, positive, weight, whole


@dataclass(frozen=True)
class EnergyOptions:
    """Training the denominator as an energy on untranscribed speech, as in egs/energy."""

    untranscribed_feats: Path | None = option(
        None, optional_path, "more speech, for the energy of egs/energy"
    )
    energy_weight: float = option(0.05, positive, "the energy's weight, where LF-MMI's is 1")
    chunks: int = option(16, count, "the chunks of that speech in each step, and the samples to match")
    chunk_seconds: float = option(0.6, positive, "the length of a chunk")
    sgld_steps: int = option(10, count, "the sampler's steps; with the line search, the most")
    sgld_noise: float = option(0.01, positive, "the standard deviation of the sampler's noise")
    line_search: bool = option(True, boolean, "if false, a sampler's step is half the noise's variance")
    buffer_size: int = option(256, count, "the samples that are kept for later chains to start from")


@dataclass(frozen=True)
class JobOptions:
    init: Path | None = option(None, optional_path, "a model that gives the lower layers, and so their sizes")
    keep_output: bool = option(False, boolean, "--init gives the output layer too, and so the units")
    layers: int = option(6, count, "the factorised layers of a new network")
    width: int = option(256, count, "their width")
    bottleneck: int = option(64, count, "the width of their bottlenecks")
    trainer: TrainOptions = group(TrainOptions)
    checkpoint_seconds: float = option(60.0, weight, "the time between the checkpoints that it resumes from")
    copy: Sequence[Path] = option((), Path, "augmented features of the same speech, used in turn; repeatable")
    other_task: Sequence[Path] = option(
        (), Path, "supervision in other units, for <dir>/task2...; repeatable"
    )
    average_with: Sequence[Path] = option((), Path, "a like model to average the weights with; repeatable")
    numerator_scale: float = option(1.0, positive, "scales the bigram's costs in the numerators")
    share_marks: bool = option(False, boolean, "letters that differ in their marks share output weights")
    tree_from: Path | None = option(None, optional_path, "a model whose alignments grow a left-context tree")
    leaves: int = option(150, count, "the most leaves of that tree")
    trusted: Path | None = option(
        None, optional_path, "supervision that overrules the first, as corrections do"
    )
    trusted_feats: Path | None = option(
        None, optional_path, "the features of --trusted, if it has frame targets"
    )
    trusted_repeats: int = option(3, count, "how often an epoch has each trusted utterance")
    energy: EnergyOptions = group(EnergyOptions)
    more_layers: int = option(0, whole, "new factorised layers, above those of --init")
    muon: bool = option(True, boolean, "a network with no --init is trained by Muon, and not by Adam")
