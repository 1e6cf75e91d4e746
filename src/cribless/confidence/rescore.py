"""Rescoring lattices under any weights of several language models (Ragni and Gales, section 4)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from cribless.confidence.word_kernel import costs_onward
from cribless.confidence.word_lattice import ARC, WordLattice
from cribless.decoding.spelling import spelling_model
from cribless.decoding.topology import EVEN_ODDS
from cribless.decoding.word_graph import unseen_share
from cribless.lm.arpa import BOS, EOS, Ngram, NgramModel
from cribless.lm.interpolate import ngrams_in, probability
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.words import BOUNDARY


class Events:
    """Numbers each word after a history, and holds its probability under each model.

    A word that no model knows is spelt from the unigram state, as in the decoding graph.
    """

    def __init__(self, models: Sequence[NgramModel], orthography: Orthography = PLAIN) -> None:
        self._units = orthography.units
        self._models, self._shares = models, list(map(unseen_share, models))
        self._histories = {history for model in models for history in model.histories()}
        self._known = {word for model in models for word in model.vocabulary}
        self._spelling = spelling_model([self._units(word) for word in sorted(self._known)])
        self.probs: list[list[float]] = [[1.0] * len(models)]  # Event 0 is no word.
        self.step, self._spelt = cache(self._step), cache(self._spelling_probability)

    def _spelling_probability(self, word: str) -> float:
        *ngrams, _ = ngrams_in([[*self._units(word), BOUNDARY]], len(self._spelling.log_probs))
        return max(math.prod(probability(self._spelling, ngram) for ngram in ngrams), 1e-200)

    def _step(self, history: Ngram, word: str) -> tuple[int, Ngram]:
        """The event's number, and the longest history after it that any model continues."""
        ngram = (*history, word)
        if word in self._known or word == EOS:
            self.probs.append([probability(model, ngram) for model in self._models])
        else:
            suffixes = [history[first:] for first in range(len(history))]
            self.probs.append(
                [
                    share * self._spelt(word) * 10 ** sum(model.backoffs.get(h, 0.0) for h in suffixes)
                    for model, share in zip(self._models, self._shares, strict=True)
                ]
            )
        while ngram not in self._histories:
            ngram = ngram[1:]
        return len(self.probs) - 1, ngram


def _expanded(lattice: WordLattice, events: Events) -> tuple[WordLattice, np.ndarray]:
    """With a node for each frame and history; and each arc's events: its word's, and the sentence's end.

    A word's sound does not depend on its neighbours, so any word may follow any that ends where it begins.
    """
    cheapest: dict[tuple[int, int, int], tuple[int, float]] = {}
    for _, _, word, start, stop, end, acoustic, _ in lattice.arcs.tolist():
        if acoustic < cheapest.get((start, word, end), (0, math.inf))[1]:
            cheapest[start, word, end] = stop, acoustic
    nodes: dict[int, dict[Ngram, int]] = defaultdict(dict)
    last, size, rows, numbers = lattice.arcs["end"].max(), 1, [], []
    for (start, word, end), (stop, acoustic) in sorted(cheapest.items()):
        for history, source in nodes[start].items() if word else [((BOS,), 0)]:
            event, after = events.step(history, lattice.words[word]) if word else (0, history)
            target = -1 if end == last else nodes[end].setdefault(after, size)
            size += target == size
            rows.append((source, target, word, start, stop, end, acoustic, 0.0))
            numbers.append((event, events.step(after, EOS)[0] if end == last else 0))
    arcs = np.array(rows, ARC)
    arcs["target"][arcs["target"] < 0] = size
    return WordLattice(arcs, lattice.words), np.array(numbers).T


def _near_best(lattice: WordLattice, beam: float) -> np.ndarray:
    """Whether each arc lies on a path within `beam` of the best."""
    source, target, cost, final = lattice.edges(1.0)
    onward = costs_onward(source, target, cost, final)
    so_far = costs_onward(target[::-1].copy(), source[::-1].copy(), cost[::-1].copy(), final[::-1].copy())
    return so_far[source] + cost + onward[target] <= onward[0] + beam


class Rescorer:
    """It keeps the paths that are within `beam` of the best under equal weights."""

    def __init__(
        self,
        lattices: Mapping[str, WordLattice],
        models: Sequence[NgramModel],
        beam: float = math.inf,
        orthography: Orthography = PLAIN,
    ) -> None:
        events = Events(models, orthography)
        self._lattices = {name: _expanded(lattice, events) for name, lattice in lattices.items()}
        self._probs = np.array(events.probs)
        kept = {n: _near_best(one, beam) for n, one in self(np.ones(len(models)) / len(models)).items()}
        used = np.zeros(len(self._probs), bool)
        for name, (_, numbers) in self._lattices.items():
            used[numbers[:, kept[name]]] = True
        self._probs, places = self._probs[used], used.cumsum() - 1
        for name, (lattice, numbers) in self._lattices.items():
            pruned = WordLattice(lattice.arcs[kept[name]], lattice.words)
            self._lattices[name] = pruned, places[numbers[:, kept[name]]]

    def __call__(self, weights: np.ndarray) -> dict[str, WordLattice]:
        """The lattices with the mixture's costs. They hold until the next call."""
        costs = -np.log(np.maximum(self._probs @ weights, 1e-300))
        for lattice, (words, ends) in self._lattices.values():
            lattice.arcs["graph"] = costs[words] + costs[ends] + EVEN_ODDS
        return {name: lattice for name, (lattice, _) in self._lattices.items()}
