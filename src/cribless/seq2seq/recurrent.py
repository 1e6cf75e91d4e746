"""The encoders' recurrent layers, over padded batches."""

from typing import Any

import torch
from torch import nn
from torch.nn import functional


def present(lengths: torch.Tensor, size: int) -> torch.Tensor:
    """(sequences, size): false in the padding."""
    return torch.arange(size, device=lengths.device) < lengths[:, None]


def paired(frames: torch.Tensor, lengths: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """A level of the pyramid: every two frames side by side, and the new lengths."""
    frames = frames * present(lengths, frames.shape[1])[..., None]
    frames = functional.pad(frames, (0, 0, 0, frames.shape[1] % 2))
    return frames.reshape(len(frames), -1, 2 * frames.shape[2]), (lengths + 1) // 2


class Lstm(nn.LSTM):
    """An LSTM over (sequences, steps, inputs) that runs in full precision on a GPU.

    There, autocast would run it in float16 whatever type it was asked for, and small gradients would vanish.
    """

    def __init__(self, inputs: int, cells: int) -> None:
        super().__init__(inputs, cells, batch_first=True)

    def forward(self, frames: torch.Tensor, state: Any = None) -> Any:  # type: ignore[override]
        if not torch.is_autocast_enabled("cuda"):
            return super().forward(frames, state)
        with torch.autocast("cuda", enabled=False):
            return super().forward(frames.float(), state)


class ProjectedBlstm(nn.Module):
    """Two one-way LSTMs, since PyTorch's two-way one needs packed sequences, slow on a processor."""

    def __init__(self, inputs: int, cells: int, outputs: int) -> None:
        super().__init__()
        self.onward, self.back = (Lstm(inputs, cells) for _ in range(2))
        self.project = nn.Linear(2 * cells, outputs)

    def forward(self, frames: torch.Tensor, lengths: torch.Tensor) -> torch.Tensor:
        count, size = frames.shape[:2]
        places = (lengths[:, None] - 1 - torch.arange(size, device=frames.device)) % size
        order = (places + size * torch.arange(count, device=frames.device)[:, None]).flatten()

        def mirrored(batch: torch.Tensor) -> torch.Tensor:
            """Each sequence backwards, with its padding still last."""
            return batch.flatten(0, 1).index_select(0, order).view(count, size, -1)

        both = torch.cat([self.onward(frames)[0], mirrored(self.back(mirrored(frames))[0])], dim=2)
        return functional.layer_norm(self.project(both), [self.project.out_features])
