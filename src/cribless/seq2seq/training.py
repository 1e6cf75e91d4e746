"""Training on speech and on text by turns, after any pretraining on text alone (section 6.2.5)."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
import torch
from torch.nn import functional

from cribless.acoustic.batch import pack
from cribless.acoustic.frames import output_frames
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import DROPOUT, Masks, optimise
from cribless.decoding.lang import labels_of
from cribless.errors import InputError
from cribless.features.device import best_device, mixed_precision
from cribless.features.store import FeatureStore
from cribless.jobs.options import Count, Fraction
from cribless.seq2seq.attention import END, AttentionDecoder, Memory
from cribless.seq2seq.model import Seq2seqModel
from cribless.seq2seq.text import PADDING, Durations, Sentences, Sounds, encoded, even_batches, forced

log = logging.getLogger(__name__)
_DECODER_DROPOUT, _SMOOTHING = 0.1, 0.05
_GUIDE, _GUIDE_WIDTH = 1.0, 0.2


@dataclass(frozen=True)
class TextOptions:
    """How training learns from text."""

    pretrain_steps: Annotated[int, "the first steps, on text alone"] = 0
    text_share: Annotated[Fraction, "the share of the later steps that are on text"] = 0.33
    text_noise: Annotated[Fraction, "the share of the text's input that is hidden or exchanged"] = 0.55
    batch_letters: Annotated[Count, "of text in each step"] = 1000


class Turn(NamedTuple):
    is_text: bool
    places: np.ndarray


def _straying(weights: torch.Tensor, frames: torch.Tensor, counted: torch.Tensor) -> torch.Tensor:
    """The attention far from the diagonal (Tachibana et al., 2018). Unguided, it learns slowly."""
    written = counted.cumsum(dim=1) / counted.sum(dim=1, keepdim=True)
    heard = torch.arange(1, weights.shape[2] + 1, device=weights.device) / frames[:, None]
    far = 1 - (-(written[:, :, None] - heard[:, None]).square() / (2 * _GUIDE_WIDTH**2)).exp()
    return (weights * far * counted[:, :, None]).sum()


def add_gradient(
    decoder: AttentionDecoder,
    memory: Memory,
    ctc: Memory | None,
    sentences: Sequence[torch.Tensor],
    ctc_weight: float,
) -> np.ndarray:
    """Add the gradient, per letter, of attention's loss joined with CTC's (Kim, Hori and Watanabe, 2017).

    Returns attention's loss and the letters, for the trainer.
    """
    device = memory.frames.device
    before, wanted = forced(sentences, device)
    counted = wanted != PADDING
    with mixed_precision(device):
        scores, weights, _ = decoder(memory, before, decoder.start(memory), _DECODER_DROPOUT)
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


def _fitting(store: FeatureStore, label: Mapping[str, int]) -> list[str]:
    """The transcribed utterances with enough frames for CTC, which needs a blank inside a double letter."""
    names, fit = store.names_among({name for name, words in store.data.text.items() if words}), []
    for name in names:
        labels = encoded(store.data.text[name], label)
        if len(labels) + (labels.diff() == 0).sum() <= output_frames(
            store.frames(name), store.front_end.frame_shift
        ):
            fit.append(name)
    if not fit:
        raise InputError(
            f"no utterance of {store.folder} is long enough for its text. Check that they belong together."
        )
    if len(fit) < len(names):
        log.warning(
            "%d utterances, such as %s, are too short for their text, and are passed over",
            len(names) - len(fit),
            min(set(names) - set(fit)),
        )
    return fit


def schedule(
    speech: list[list[np.ndarray]], text: Sentences | None, options: TextOptions, random: np.random.Generator
) -> list[list[Turn]]:
    """The pretraining as an epoch; then those of `speech`, with text as the share ρ of the turns."""
    if not text:
        return [[Turn(False, batch) for batch in epoch] for epoch in speech]
    ratio, steps = options.text_share / (1 - options.text_share), sum(map(len, speech))
    texts = text.batches(options.pretrain_steps + int(steps * ratio), options.batch_letters, random)
    between = iter(np.diff((np.arange(steps + 1) * ratio).astype(int)))
    epochs = [[Turn(True, texts.pop()) for _ in range(options.pretrain_steps)]]
    for epoch in speech:
        epochs.append([])
        for batch in epoch:
            epochs[-1] += [*(Turn(True, texts.pop()) for _ in range(next(between))), Turn(False, batch)]
    return list(filter(None, epochs))


def fit(
    model: Seq2seqModel,
    store: FeatureStore,
    text: Sentences | None,
    sounds: Sounds,
    ctc_weight: float,
    text_options: TextOptions,
    options: TrainOptions,
) -> None:
    """Train `model` in place, on the transcripts of `store`."""
    random, device = np.random.default_rng(options.seed), best_device()
    network, label, shift = model.network.to(device), labels_of(model.units), store.front_end.frame_shift
    names, masked = _fitting(store, label), (options.channel_mask, options.time_mask)
    frames = np.array(list(map(store.frames, names)))
    symbols = sum(len(sounds(store.data.text[name])) for name in names)
    durations = Durations(output_frames(frames.sum(), shift) / symbols, text_options.text_noise)

    def features(name: str) -> torch.Tensor:
        whole = torch.from_numpy(store.read(name, model.moments))
        return Masks.drawn(len(whole), whole.shape[1], shift, masked, random).applied(whole)

    def backward(turn: Turn, _: np.random.Generator) -> np.ndarray:
        with mixed_precision(device):
            if text and turn.is_text:
                sentences = [text[place] for place in turn.places]
                memory, ctc = network.read(
                    [durations.stretched(sounds(s), random) for s in sentences], DROPOUT
                )
            else:
                sentences = [store.data.text[names[place]] for place in turn.places]
                batch = pack([features(names[place]) for place in turn.places], shift, device)
                memory, ctc = network.hear(batch, DROPOUT)
        tally = add_gradient(network.decoder, memory, ctc, [encoded(s, label) for s in sentences], ctc_weight)
        if text and not turn.is_text:
            # The LSTM would learn a few transcripts by heart, and then need not attend.
            network.decoder.history.zero_grad()
        return tally

    speech = [
        list(even_batches(frames, options.batch_seconds / shift, random)) for _ in range(options.epochs)
    ]
    optimise(network, schedule(speech, text, text_options, random), backward, options, random, "letter")
