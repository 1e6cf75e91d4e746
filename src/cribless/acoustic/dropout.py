"""The hidden layers' dropout. A draw for every cell would cost as much as a layer, so masks recur."""

from typing import NamedTuple

import torch
from torch.nn import functional

from cribless.acoustic.batch import Batch

_MASKS = 128


class Dropout(NamedTuple):
    """Frame t of hidden layer n is multiplied by `masks[choices[n, t]]`."""

    masks: torch.Tensor  # (masks, width). The first is all zeros, and serves the gaps between utterances.
    choices: torch.Tensor  # (hidden layers, output frames)

    @classmethod
    def drawn(cls, batch: Batch, layers: int, width: int, share: float) -> "Dropout":
        """Draw masks that each hide `share` of the width, and choose one for each frame of each layer.

        Each process draws the whole batch's choices and keeps its own rows, so the result does not depend on
        the number of processes.
        """
        device, frames = batch.present.device, len(batch.present)
        masks = functional.dropout(torch.ones(_MASKS, width, device=device), share)
        masks[0] = 0
        first, rows = batch.part_of or (0, frames)
        own = (first + torch.arange(frames, device=device)).clamp(max=rows - 1)
        choices = torch.randint(1, _MASKS, (layers, rows), device=device).index_select(1, own)
        return cls(masks, choices * batch.present.long().T)
