"""The loss: attention's cross-entropy, joined with CTC (Kim, Hori and Watanabe, 2017)."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from cribless.features.device import mixed_precision
from cribless.seq2seq.attention import END, AttentionDecoder, Memory
from cribless.seq2seq.text import PADDING, forced

_DROPOUT, _SMOOTHING = 0.1, 0.05
_GUIDE, _GUIDE_WIDTH = 1.0, 0.2


def _straying(weights: torch.Tensor, frames: torch.Tensor, counted: torch.Tensor) -> torch.Tensor:
    """The attention far from the diagonal (Tachibana et al., 2018). Unguided, it learns slowly."""
    written = counted.cumsum(dim=1) / counted.sum(dim=1, keepdim=True)
    heard = torch.arange(1, weights.shape[2] + 1, device=weights.device) / frames[:, None]
    far = 1 - (-(written[:, :, None] - heard[:, None]).square() / (2 * _GUIDE_WIDTH**2)).exp()
    return (weights * far * counted[:, :, None]).sum()


def backward(
    decoder: AttentionDecoder,
    memory: Memory,
    ctc: Memory | None,
    sentences: Sequence[torch.Tensor],
    ctc_weight: float,
) -> np.ndarray:
    """Add the gradient, for each letter. Returns attention's loss and the letters, for the trainer."""
    device = memory.frames.device
    before, wanted = forced(sentences, device)
    counted = wanted != PADDING
    with mixed_precision(device):
        scores, weights, _ = decoder(memory, before, decoder.start(memory), _DROPOUT)
    cost = functional.cross_entropy(
        scores.flatten(0, 1), wanted.flatten(), reduction="sum", label_smoothing=_SMOOTHING
    )
    loss = cost + _GUIDE * _straying(weights, memory.lengths, counted)
    if ctc:
        lengths = counted.sum(dim=1) - 1
        aligned = functional.ctc_loss(
            ctc.frames.transpose(0, 1), before[:, 1:], ctc.lengths, lengths, END, "sum", zero_infinity=True
        )
        loss = (1 - ctc_weight) * loss + ctc_weight * aligned
    letters = int(counted.sum())
    (loss / letters).backward()
    return np.array([cost.item(), letters, 0])
