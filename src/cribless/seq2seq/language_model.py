"""The recurrent language model of letters, for shallow fusion (section 6.3)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from cribless.acoustic.model import read_weights, write_weights
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import optimise
from cribless.features.device import best_device, device_for, mixed_precision
from cribless.files import read_json, write_json
from cribless.seq2seq.attention import History, LstmState
from cribless.seq2seq.text import PADDING, Sentences, encoded, forced

LM_FILES = _WEIGHTS, _DESCRIPTION = ("rnnlm.safetensors", "rnnlm.json")
_VERSION = 1
_REPORT_EVERY = 500  # Steps.


class LetterLstm(nn.Module):
    def __init__(self, units: int, cells: int) -> None:
        super().__init__()
        self.history, self.output = History(units, cells), nn.Linear(cells, units)

    def forward(self, before: torch.Tensor, state: LstmState | None = None) -> tuple[torch.Tensor, LstmState]:
        """Log probabilities of the letter after each of `before`, and the new state."""
        history, state = self.history(before, state)
        return self.output(history).float().log_softmax(dim=2), state


@dataclass
class LanguageModel:
    units: list[str]
    network: LetterLstm

    def save(self, folder: Path) -> None:
        write_weights(folder / _WEIGHTS, self.network.state_dict())
        write_json(
            folder / _DESCRIPTION, _VERSION, {"units": self.units, "cells": self.network.output.in_features}
        )

    @classmethod
    def load(cls, folder: Path) -> "LanguageModel":
        description = read_json(folder / _DESCRIPTION, _VERSION)
        with read_weights(folder / _WEIGHTS, _DESCRIPTION) as tensors:
            network = LetterLstm(len(description["units"]), description["cells"])
            network.load_state_dict(tensors)
        return cls(description["units"], network.to(device_for(is_small=True)))

    def fit(self, text: Sentences, steps: int, batch_letters: int, options: TrainOptions) -> None:
        random, device = np.random.default_rng(options.seed), best_device()

        def backward(batch: np.ndarray, _: np.random.Generator) -> np.ndarray:
            before, wanted = forced([encoded(text[place], text.label) for place in batch], device)
            with mixed_precision(device):
                scores = self.network(before)[0]
            loss = functional.nll_loss(scores.flatten(0, 1), wanted.flatten())
            loss.backward()
            letters = int((wanted != PADDING).sum())
            return np.array([loss.item() * letters, letters, 0])

        batches = text.batches(steps, batch_letters, random)
        epochs = [batches[first : first + _REPORT_EVERY] for first in range(0, steps, _REPORT_EVERY)]
        optimise(self.network.to(device), epochs, backward, options, random, "letter")
