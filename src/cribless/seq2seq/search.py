"""Beam search by attention and CTC together (Hori, Watanabe and Hershey, 2017), with fusion (6.13)."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import log_softmax

from cribless.decoding.tuning import Axis
from cribless.seq2seq import ctc_kernel
from cribless.seq2seq.attention import END, AttentionDecoder, LstmState, Memory, State
from cribless.seq2seq.language_model import LetterLstm
from cribless.text.textfile import read_numbers

_LEAST = 1e-100  # A letter that CTC gives less is not followed.


@dataclass(frozen=True)
class BeamOptions:
    beam: int = 10
    ctc_weight: float = 0.5  # Attention has the rest.
    lm_weight: float = 0.0
    letter_bonus: float = 0.0

    @classmethod
    def read(cls, path: Path) -> "BeamOptions":
        def allowed(name: str, value: float) -> bool:
            return {"beam": value > 0, "ctc_weight": 0 <= value <= 1, "lm_weight": value >= 0}.get(name, True)

        return cls(**read_numbers(path, asdict(cls()), allowed))

    def axes(self) -> list[Axis]:
        """The weights to tune. A search without a language model stays without one."""
        fusion = [Axis("lm_weight", 0.15, least=0.01)] if self.lm_weight else []
        return [Axis("ctc_weight", 0.1, least=0.0, most=1.0), Axis("letter_bonus", 0.3), *fusion]


@dataclass(frozen=True)
class Prefixes:
    """CTC's probability of prefixes (Graves, 2008), as the chance of each letter given those before it.

    The `weights` are `ctc_kernel.extend`'s, over each prefix's probability, lest they underflow.
    """

    chances: np.ndarray  # (frames, labels)
    weights: np.ndarray
    last: np.ndarray

    @classmethod
    def empty(cls, scores: np.ndarray) -> "Prefixes":
        """From CTC's log probabilities."""
        chances = np.exp(scores.astype(np.float64))
        weights = np.zeros((1, 2, len(chances) + 1))
        weights[0, 0] = np.append(1.0, chances[:, END].cumprod())
        return cls(chances, weights, np.array([END]))

    def next_chances(self) -> np.ndarray:
        """(prefixes, labels). That of END is the chance that nothing follows."""
        either = self.weights.sum(axis=1)
        following = either[:, :-1] @ self.chances
        again = (self.weights[:, 0, :-1] * self.chances[:, self.last].T).sum(axis=1)
        following[np.arange(len(self.last)), self.last] = again
        following[:, END] = either[:, -1]
        return following

    def extended(self, parents: np.ndarray, labels: np.ndarray, chances: np.ndarray) -> "Prefixes":
        """`chances` are those labels', from `next_chances`."""
        blank, own = self.weights[parents].transpose(1, 0, 2)
        entering = blank + own * (labels != self.last[parents])[:, None]
        weights = ctc_kernel.extend(entering, self.chances, labels) / chances[:, None, None]
        return Prefixes(self.chances, weights, labels)


class Found(NamedTuple):
    """Labels without the last END; and with it, each one's log probability among the choices at its step."""

    score: float
    labels: list[int]
    sureness: list[float]


def _chosen(state: LstmState | None, rows: torch.Tensor) -> LstmState | None:
    return state and (state[0][:, rows], state[1][:, rows])


@torch.inference_mode()
def search(
    decoder: AttentionDecoder, memory: Memory, ctc: np.ndarray, lm: LetterLstm | None, options: BeamOptions
) -> Found:
    """The best sentence for one utterance. Whatever CTC's weight, the sentence fits its frames."""
    device, prefixes = memory.frames.device, Prefixes.empty(ctc)
    state, lm_state = decoder.start(memory), None
    live, best = [Found(0.0, [], [])], Found(-np.inf, [], [0.0])
    while True:
        before = torch.from_numpy(prefixes.last)[:, None].to(device)
        attended, _, state = decoder(memory, before, state)
        said = (1 - options.ctc_weight) * attended
        if lm and options.lm_weight:
            expected, lm_state = lm(before, lm_state)
            said = said + options.lm_weight * expected
        chances = prefixes.next_chances()
        steps = said[:, 0].cpu().numpy() + options.ctc_weight * np.log(chances.clip(_LEAST))
        sureness = log_softmax(steps, axis=1)
        totals = np.array([found.score for found in live])[:, None] + steps
        totals[chances <= _LEAST] = -np.inf
        if totals[ender := totals[:, END].argmax(), END] > best.score:
            best = Found(
                totals[ender, END], live[ender].labels, [*live[ender].sureness, sureness[ender, END]]
            )
        totals += options.letter_bonus
        totals[:, END] = -np.inf
        order = np.argsort(-totals, axis=None, kind="stable")[: options.beam]
        parents, labels = np.unravel_index(order[totals.flat[order] > best.score], totals.shape)
        if not len(parents):
            return best
        live = [
            Found(totals[n, label], [*live[n].labels, int(label)], [*live[n].sureness, sureness[n, label]])
            for n, label in zip(parents, labels, strict=True)
        ]
        prefixes = prefixes.extended(parents, np.ascontiguousarray(labels), chances[parents, labels])
        rows = torch.from_numpy(parents).to(device)
        state, lm_state = State(_chosen(state.lstm, rows), state.weights[rows]), _chosen(lm_state, rows)
