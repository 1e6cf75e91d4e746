"""The trainer's options."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from cribless.jobs.options import Count, Fraction, Positive

if TYPE_CHECKING:
    from cribless.acoustic.checkpoint import Checkpoint

OUTPUT_L2 = 5e-4  # The penalty on the size of the outputs, in either engine.


@dataclass(frozen=True)
class TrainOptions:
    """The schedule and the masks, which every network and objective share."""

    epochs: Annotated[Count, "passes over the speech"] = 6
    learning_rate: Annotated[Positive, "the learning rate at its peak"] = 0.004
    channel_mask: Annotated[Fraction, "the share of the feature dimensions hidden in an utterance"] = 0.35
    time_mask: Annotated[Fraction, "the share of its frames that are hidden"] = 0.25
    seed: Annotated[int, "seeds the first weights, the order of the batches and the masks"] = 0
    batch_seconds: Annotated[Positive, "the speech in each step, over all the GPUs"] = 45.0
    checkpoint: "Checkpoint | None" = None
    min_steps: Annotated[int, "epochs are added until there are this many steps; 0 adds none"] = 150
    muon: bool = False  # Whether Muon, and not Adam, moves the matrices of the hidden layers.
