"""The trainer's options."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cribless.jobs.options import option
from cribless.jobs.tool import count, fraction, positive, whole

if TYPE_CHECKING:
    from cribless.acoustic.checkpoint import Checkpoint


@dataclass(frozen=True)
class TrainOptions:
    """The schedule and the masks, which every network and objective share."""

    epochs: int = option(6, count, "passes over the speech")
    learning_rate: float = option(0.004, positive, "the learning rate at its peak")
    channel_mask: float = option(0.35, fraction, "the share of the feature dimensions hidden in an utterance")
    time_mask: float = option(0.25, fraction, "the share of its frames that are hidden")
    seed: int = option(0, int, "seeds the first weights, the order of the batches and the masks")
    batch_seconds: float = option(45.0, positive, "the speech in each step, over all the GPUs")
    checkpoint: "Checkpoint | None" = None
    min_steps: int = option(150, whole, "epochs are added until there are this many steps; 0 adds none")
    muon: bool = False  # Whether Muon, and not Adam, moves the matrices of the hidden layers.
