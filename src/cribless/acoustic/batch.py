"""Utterances packed end to end, so that a batch is one matrix with no padding; and a batch's dropout."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from cribless.acoustic.frames import output_frames, windows

_ROUND_TO = 64  # The processor's matrix kernels are generated anew for each shape, so keep shapes few.
_MASKS = 128  # A draw of dropout for every cell would cost as much as a layer, so this many masks recur.


@dataclass
class Batch:
    """Several utterances as one matrix, with an empty output frame after each."""

    features: torch.Tensor  # (input frames, dimension)
    window: torch.Tensor  # (output frames, 3): the input frames that each output frame starts from
    present: torch.Tensor  # (output frames, 1): 0 in the gap that follows each utterance
    spans: list[tuple[int, int]]  # Each utterance's first output frame, and the one after its last.
    part_of: tuple[int, int] | None = None  # For one process's shard: its first row, and the batch's rows.


def rounded_up(size: int) -> int:
    """The number of rows to which a matrix of `size` rows is padded."""
    return -(-size // _ROUND_TO) * _ROUND_TO


def pack(
    utterances: Sequence[torch.Tensor], input_shift: float, device: torch.device, rounded: bool = True
) -> Batch:
    """Join utterances, each (frames, dimension), into a batch on `device`.

    `input_shift` is the seconds between their frames. With `rounded`, the matrices are padded to one of few
    sizes.
    """

    def padded(size: int) -> int:
        return rounded_up(size) if rounded else size

    lengths = [output_frames(len(features), input_shift) for features in utterances]
    window = np.zeros((padded(sum(lengths) + len(lengths)), 3), np.int64)
    present = np.zeros((len(window), 1), np.float32)
    spans, read, begin = [], 0, 0
    for features, length in zip(utterances, lengths, strict=True):
        window[begin : begin + length] = read + windows(len(features), input_shift)
        present[begin : begin + length] = 1.0
        spans.append((begin, begin + length))
        read, begin = read + len(features), begin + length + 1
    filler = utterances[0].new_zeros(padded(read) - read, utterances[0].shape[1])
    packed = torch.cat([*utterances, filler]).to(device)
    return Batch(packed, torch.from_numpy(window).to(device), torch.from_numpy(present).to(device), spans)


class Dropout(NamedTuple):
    """Frame t of hidden layer n is multiplied by `masks[choices[n, t]]`."""

    masks: torch.Tensor  # (masks, width). The first is all zeros, and serves the gaps between utterances.
    choices: torch.Tensor  # (hidden layers, output frames)

    @classmethod
    def drawn(cls, batch: Batch, layers: int, width: int, share: float) -> "Dropout":
        """Draw masks that each hide `share` of the width, and choose one for each frame of each layer.

        Each process draws the whole batch's choices and keeps its own rows, so the result does not depend on
        the number of processes. They are drawn on the processor, so it does not depend on the device either.
        """
        frames = len(batch.present)
        masks = functional.dropout(torch.ones(_MASKS, width), share)
        masks[0] = 0
        first, rows = batch.part_of or (0, frames)
        own = (first + torch.arange(frames)).clamp(max=rows - 1)
        choices = torch.randint(1, _MASKS, (layers, rows)).index_select(1, own)
        return cls(masks.to(batch.present), choices.to(batch.present.device) * batch.present.long().T)
