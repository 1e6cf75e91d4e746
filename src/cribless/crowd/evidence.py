"""Listeners' answers as evidence at each frame, which any decoder can add to its acoustic scores.

Nothing is assumed of how the language is pronounced or how the listeners spell: the misperception G2P is
learned from a recogniser's own transcripts. The evidence for an output at a frame is how much likelier the
answers make it, P(output | audio, answers) / P(output | audio), when any unit may follow any other.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.crowd.edit_kernel import MAX_RUN
from cribless.crowd.misperception import Misperception, Moves
from cribless.crowd.networks import Network, clips_within, read_networks
from cribless.data.datadir import DataDir, read_data_dir
from cribless.decoding.ctm import Token
from cribless.decoding.topology import graph_labels, label_outputs
from cribless.text.words import BOUNDARY

_PAUSE_SECONDS = 0.1
_FLOOR = 20.0  # No output scores lower than its frame's best by more.
_MOST = 4.0  # Nats, for or against an output at one frame.
_SCALE = 0.7  # Of the acoustic scores, which are too sure of themselves.


@dataclass(frozen=True)
class Stretch:
    """What was heard between two times in an utterance."""

    start: float
    end: float
    network: Network


def _without_spaces(network: Network) -> Network:
    """Between two words there is mostly no sound, so a listener's spaces say nothing of any frame."""
    slots = ({t: p for t, p in slot.items() if t and t != BOUNDARY} for slot in network)
    return [slot | {"": max(0.0, 1 - sum(slot.values()))} for slot in slots if slot]


def read_stretches(answers: Path, data: DataDir) -> dict[str, list[Stretch]]:
    """From a folder of `prepare_listeners`. A clip with only empty answers is no evidence."""
    clips = read_data_dir(answers / "clips")
    networks, within = read_networks(answers / "merged", clips), clips_within(data, clips)
    return {
        u.name: [
            Stretch(max(0.0, clip.start - u.start), clip.end - u.start, _without_spaces(networks[clip.name]))
            for clip in within[u.name]
            if networks.get(clip.name)
        ]
        for u in data.utterances
    }


def units_within(tokens: Sequence[Token], spellings: Sequence[Sequence[str]], stretch: Stretch) -> list[str]:
    """Those whose middles lie in the stretch, if a token's units share its time evenly. Pauses count."""

    def timed() -> Iterator[tuple[float, str]]:
        reached = stretch.start
        for token, units in zip(tokens, spellings, strict=True):
            if min(token.start, stretch.end) - reached >= _PAUSE_SECONDS:
                yield reached, BOUNDARY
            step, reached = (token.end - token.start) / len(units), max(reached, token.end)
            yield from ((token.start + (n + 0.5) * step, unit) for n, unit in enumerate(units))
        if stretch.end - reached >= _PAUSE_SECONDS:
            yield reached, BOUNDARY

    return [unit for time, unit in timed() if stretch.start <= time < stretch.end]


def frame_posteriors(likelihoods: np.ndarray, moves: Moves) -> np.ndarray | None:
    """Forward-backward over (slots passed, unit), or None if there is no path.

    `likelihoods` and the result are (frames, units, 2), for a unit's first frame and its further ones. The
    first frame may go on with a unit that began before it.
    """
    heard, (places, spans, _) = moves.heard[:, :, 1:], moves.heard.shape
    start, span = np.ogrid[:places, :spans]
    # A move that would leave the network has no weight, so it does no harm that its end wraps round.
    onward, back = (start + span) % places, (start - span) % places
    arriving, insertion = heard[back, span], np.zeros((places, places))
    insertion[start, onward] = moves.heard[:, :, 0]
    insertions = sum(np.linalg.matrix_power(insertion, run) for run in range(MAX_RUN + 1))
    alpha = np.zeros((len(likelihoods), *heard[:, 0].shape, 2))
    inside = np.zeros(heard[:, 0].shape)
    inside[0] = 1 / heard.shape[2]
    for now, likelihood in zip(alpha, likelihoods, strict=True):
        now[..., 0] = np.einsum("js,jsu->ju", (inside.sum(axis=1) @ insertions)[back], arriving)
        now[..., 1] = inside
        now *= likelihood
        now /= max(now.sum(), 1e-300)
        inside = now[..., 0] + now[..., 1]
    beta, posteriors = (insertions @ moves.rest)[:, None] + 0 * inside, np.empty_like(likelihoods)
    for t in reversed(range(len(likelihoods))):
        posteriors[t] = np.einsum("juk,ju->uk", alpha[t], beta)
        entering = np.einsum("jsu,jsu->j", heard, (beta * likelihoods[t, :, 0])[onward])
        beta = beta * likelihoods[t, :, 1] + (insertions @ entering)[:, None]
        beta /= max(beta.max(), 1e-300)
    totals = posteriors.sum(axis=(1, 2), keepdims=True)
    return posteriors / totals if totals.min() > 0 else None


class Evidence:
    def __init__(
        self,
        stretches: Mapping[str, Sequence[Stretch]],
        channel: Misperception,
        tree: np.ndarray | None,
        weight: float,
    ) -> None:
        """`tree` is the acoustic model's, and the channel's phones are its units."""
        self._stretches, self._channel, self._weight = stretches, channel, weight
        labels = len(channel.phones)
        outputs, (unit, _, begins) = label_outputs(labels, tree)[1:], graph_labels(labels)
        self._plain = np.zeros(outputs.max() + 1, np.int64)  # By output, the same one without context.
        self._plain[outputs] = (2 * unit - 1 - begins)[1:]
        self._no_answers = Moves((np.arange(labels) > 0).astype(float).reshape(1, 1, -1), np.ones(1))

    def _ratios(self, scores: np.ndarray, network: Network) -> np.ndarray:
        plain = np.full((len(scores), self._plain.max() + 1), -_FLOOR)
        np.maximum.at(plain.T, self._plain, (scores - scores.max(axis=1, keepdims=True)).T)
        likelihoods = np.exp(_SCALE * plain).reshape(len(scores), -1, 2)
        likelihoods[..., 0] /= likelihoods.shape[1]  # The chance of each unit's being the next.
        after = frame_posteriors(likelihoods, self._channel.moves(network))
        before = frame_posteriors(likelihoods, self._no_answers)
        if after is None or before is None:
            return np.zeros_like(scores)
        ratios = np.log((after + 1e-100) / (before + 1e-100)).clip(-_MOST, _MOST)
        return ratios.reshape(len(scores), -1)[:, self._plain]

    def added_to(self, name: str, scores: np.ndarray) -> np.ndarray:
        """An utterance's scores, (frames, outputs), with the evidence."""
        joined = scores.copy()
        for stretch in self._stretches[name]:
            frames = slice(
                round(stretch.start / FRAME_SHIFT), round(min(stretch.end / FRAME_SHIFT, len(scores)))
            )
            if len(scores[frames]):
                joined[frames] += self._weight * self._ratios(scores[frames], stretch.network)
        return joined
