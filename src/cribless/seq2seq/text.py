"""Text as the networks take it: labels to write, and the augmenting input of section 6.4.3."""

import logging
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice
from pathlib import Path

import numpy as np
import torch
from torch.nn.utils.rnn import pad_sequence

from cribless.decoding.lang import labels_of
from cribless.errors import InputError
from cribless.features.batches import batched
from cribless.seq2seq.attention import END
from cribless.text.textfile import read_lines
from cribless.text.words import letters, spell

log = logging.getLogger(__name__)

PADDING = -100  # PyTorch's losses pass over this label.
_LONGEST = 80  # Characters. Attention costs the square of a sentence's length.
_POOL = 2000  # So many items are sorted by length at a time, to keep the padding short.
_SPREAD = 0.4  # Of a duration, over its mean.


def encoded(words: Sequence[str], label: Mapping[str, int]) -> torch.Tensor:
    """The letters, with a boundary between words."""
    return torch.tensor([label[unit] for unit in spell(list(words))[:-1]], dtype=torch.int64)


def forced(sentences: Sequence[torch.Tensor], device: torch.device) -> tuple[torch.Tensor, torch.Tensor]:
    """For teacher forcing: the label before each, and the label that is wanted. Both are padded."""
    end = torch.tensor([END])
    before = pad_sequence([torch.cat([end, s]) for s in sentences], batch_first=True)
    wanted = pad_sequence([torch.cat([s, end]) for s in sentences], batch_first=True, padding_value=PADDING)
    return before.to(device), wanted.to(device)


def even_batches(lengths: np.ndarray, most: float, random: np.random.Generator) -> Iterator[np.ndarray]:
    """One pass over the places in `lengths`, in batches of like length of at most `most` when padded."""
    for pool in np.array_split(random.permutation(len(lengths)), -(-len(lengths) // _POOL)):
        # The noise keeps an item from having the same companions in every pass.
        pool = pool[np.argsort(lengths[pool] * random.uniform(0.85, 1.15, len(pool)))]
        batches = list(batched(pool.tolist(), lengths.tolist().__getitem__, most))
        yield from (np.array(batches[place]) for place in random.permutation(len(batches)))


class Sentences:
    """A normalised text, in one alphabet. A long sentence is cut between words."""

    def __init__(self, path: Path, units: list[str]) -> None:
        self.label = labels_of(units)
        lines = [
            piece
            for line in read_lines(path)
            for piece in (
                [line] if 0 < len(line) <= _LONGEST else textwrap.wrap(line, _LONGEST, break_long_words=False)
            )
        ]
        vocabulary = {word for line in lines for word in line.split()}
        self.words = {word for word in vocabulary if all(unit in self.label for unit in letters(word))}
        self._lines = [line for line in lines if self.words.issuperset(line.split())]
        if not self._lines:
            raise InputError(
                f"no sentence of {path} keeps to the transcripts' letters. Give text in their spelling."
            )
        log.info(
            "%d of %d sentences of %s keep to the transcripts' letters", len(self._lines), len(lines), path
        )

    def __getitem__(self, place: int) -> list[str]:
        return self._lines[place].split()

    def batches(self, steps: int, most_letters: int, random: np.random.Generator) -> list[np.ndarray]:
        lengths = np.array(list(map(len, self._lines))) + 1
        return list(
            islice(chain.from_iterable(even_batches(lengths, most_letters, random) for _ in count()), steps)
        )


class Sounds:
    """Words as numbered phones, or as letters where there is no pronunciation. Number 0 is a hidden one."""

    def __init__(self, units: list[str], lexicon: Mapping[str, Sequence[str]]) -> None:
        self._lexicon = lexicon
        self._letter = labels_of(units)
        phones = sorted({phone for said in lexicon.values() for phone in said})
        self._phone = {phone: number for number, phone in enumerate(phones, len(units))}

    def __len__(self) -> int:
        return len(self._letter) + len(self._phone)

    def __call__(self, words: Sequence[str]) -> np.ndarray:
        """With no boundaries, since speech has none."""
        said = (
            map(self._phone.__getitem__, self._lexicon[word])
            if word in self._lexicon
            else map(self._letter.__getitem__, letters(word))
            for word in words
        )
        return np.fromiter(chain.from_iterable(said), np.int64)


@dataclass(frozen=True)
class Durations:
    """One Gaussian for all symbols, whose mean is the speech's frames for each symbol.

    The share `noise` of the symbols is hidden or exchanged, so that the decoder cannot just copy them.
    """

    mean: float
    noise: float

    def stretched(self, symbols: np.ndarray, random: np.random.Generator) -> torch.Tensor:
        luck = random.random(len(symbols))
        others = np.where(luck < self.noise / 2, 0, random.choice(symbols, len(symbols)))
        frames = random.normal(self.mean, _SPREAD * self.mean, len(symbols)).round().clip(1).astype(int)
        return torch.from_numpy(np.where(luck < self.noise, others, symbols).repeat(frames))
