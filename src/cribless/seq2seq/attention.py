"""The decoder: an LSTM over the letters so far, and location-aware attention (Chorowski et al., 2015).

Unlike in equation 6.5, what is attended to enters the output layer and not the LSTM. So the LSTM runs over a
whole sentence in one call, which a processor needs.
"""

from typing import NamedTuple

import torch
from torch import nn
from torch.nn import functional

from cribless.seq2seq.recurrent import Lstm, present

END = 0  # The label that starts and ends a sentence. To CTC it is the blank.
LstmState = tuple[torch.Tensor, torch.Tensor]
_EMBEDDING, _KEY = 64, 32
_REACH = 10  # Attention sees its last weights so many frames to each side.


class Memory(NamedTuple):
    """An encoder's output, (sequences, frames, width), and each sequence's length."""

    frames: torch.Tensor
    lengths: torch.Tensor


class State(NamedTuple):
    lstm: LstmState | None
    weights: torch.Tensor  # Attention's, at the last letter: (sequences, frames).


class History(nn.Module):
    """A vector for each letter and those before it."""

    def __init__(self, units: int, cells: int) -> None:
        super().__init__()
        self.embed, self.lstm = nn.Embedding(units, _EMBEDDING), Lstm(_EMBEDDING, cells)

    def forward(self, labels: torch.Tensor, state: LstmState | None) -> tuple[torch.Tensor, LstmState]:
        return self.lstm(self.embed(labels), state)


class AttentionDecoder(nn.Module):
    def __init__(self, units: int, width: int, cells: int) -> None:
        super().__init__()
        self.history = History(units, cells)
        self.key, self.query = nn.Linear(width, _KEY), nn.Linear(cells, _KEY, bias=False)
        self.location = nn.Parameter(torch.randn(2 * _REACH + 1, _KEY))
        self.worth = nn.Parameter(torch.randn(_KEY) * 0.3)
        self.join, self.output = nn.Linear(cells + width, cells), nn.Linear(cells, units)

    def start(self, memory: Memory) -> State:
        first = torch.zeros_like(memory.lengths)
        return State(None, functional.one_hot(first, memory.frames.shape[1]).to(self.worth.dtype))

    def _attend(self, memory: Memory, queries: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        """Equation 6.7's weights for each letter in turn, (sequences, letters, frames)."""
        keys, every = self.key(memory.frames), []
        location, worth = self.location.to(keys.dtype), self.worth.to(keys.dtype)
        barred = torch.where(present(memory.lengths, keys.shape[1]), 0.0, -torch.inf).to(weights.dtype)
        for query in queries[:, :, None].unbind(1):
            around = functional.pad(weights, (_REACH, _REACH)).unfold(1, len(location), 1)
            energies = (around.to(keys.dtype) @ location + keys + query).tanh() @ worth
            every.append(weights := (energies + barred).softmax(dim=1))
        return torch.stack(every, dim=1)

    def forward(
        self, memory: Memory, before: torch.Tensor, state: State, dropout: float = 0.0
    ) -> tuple[torch.Tensor, torch.Tensor, State]:
        """Log probabilities of the letter after each of `before`; attention's weights; and the new state."""
        history, lstm = self.history(before, state.lstm)
        weights = self._attend(memory, self.query(history), state.weights)
        joined = self.join(torch.cat([history, weights @ memory.frames], dim=2)).relu()
        scores = self.output(functional.dropout(joined, dropout)).to(weights.dtype)
        return scores.log_softmax(dim=2), weights, State(lstm, weights[:, -1])
