"""The options of steps/train.sh. To add one, add a field here and use it in `job`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from cribless.acoustic.options import TrainOptions
from cribless.jobs.options import Count, Positive


@dataclass(frozen=True)
class EnergyOptions:
    """Training the denominator as an energy on untranscribed speech, as in egs/energy."""

    untranscribed_feats: Annotated[Path | None, "more speech, for the energy of egs/energy"] = None
    energy_weight: Annotated[Positive, "the energy's weight, where LF-MMI's is 1"] = 0.05
    chunks: Annotated[Count, "the chunks of that speech in each step, and the samples to match"] = 16
    chunk_seconds: Annotated[Positive, "the length of a chunk"] = 0.6
    sgld_steps: Annotated[Count, "the sampler's steps; with the line search, the most"] = 10
    sgld_noise: Annotated[Positive, "the standard deviation of the sampler's noise"] = 0.01
    line_search: Annotated[bool, "if false, a sampler's step is half the noise's variance"] = True
    buffer_size: Annotated[Count, "the samples that are kept for later chains to start from"] = 256


@dataclass(frozen=True)
class JobOptions:
    init: Annotated[Path | None, "a model that gives the lower layers, and so their sizes"] = None
    keep_output: Annotated[bool, "--init gives the output layer too, and so the units"] = False
    layers: Annotated[Count, "the factorised layers of a new network"] = 6
    width: Annotated[Count, "their width"] = 256
    bottleneck: Annotated[Count, "the width of their bottlenecks"] = 64
    trainer: TrainOptions = field(default_factory=TrainOptions)
    checkpoint_seconds: Annotated[float, "the time between the checkpoints that it resumes from"] = 60.0
    copy: Annotated[Sequence[Path], "augmented features of the same speech, used in turn; repeatable"] = ()
    other_task: Annotated[Sequence[Path], "supervision in other units, for <dir>/task2...; repeatable"] = ()
    average_with: Annotated[Sequence[Path], "a like model to average the weights with; repeatable"] = ()
    numerator_scale: Annotated[Positive, "scales the bigram's costs in the numerators"] = 1.0
    share_marks: Annotated[bool, "letters that differ in their marks share output weights"] = False
    tree_from: Annotated[Path | None, "a model whose alignments grow a left-context tree"] = None
    leaves: Annotated[Count, "the most leaves of that tree"] = 150
    trusted: Annotated[Path | None, "supervision that overrules the first, as corrections do"] = None
    trusted_feats: Annotated[Path | None, "the features of --trusted, if it has frame targets"] = None
    trusted_repeats: Annotated[Count, "how often an epoch has each trusted utterance"] = 3
    energy: EnergyOptions = field(default_factory=EnergyOptions)
    more_layers: Annotated[int, "new factorised layers, above those of --init"] = 0
    muon: Annotated[bool, "a network with no --init is trained by Muon, and not by Adam"] = True
    below: Annotated[Path | None, "features from a lower layer of a w2v-BERT: those above it train too"] = (
        None
    )
