"""Training on speech and on text by turns, after any pretraining on text alone (section 6.2.5)."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from cribless.acoustic.batch import pack
from cribless.acoustic.frames import output_frames
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.step import DROPOUT, Masks
from cribless.acoustic.train import optimise
from cribless.decoding.lang import labels_of
from cribless.errors import InputError
from cribless.features.device import best_device, mixed_precision
from cribless.features.store import FeatureStore
from cribless.seq2seq import objective
from cribless.seq2seq.model import Seq2seqModel
from cribless.seq2seq.text import Durations, Sentences, Sounds, encoded, even_batches

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TextOptions:
    """The options of steps/train_seq2seq.sh, which describes them and holds their defaults."""

    pretrain_steps: int
    text_share: float
    text_noise: float
    batch_letters: int


class Turn(NamedTuple):
    is_text: bool
    places: np.ndarray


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
        tally = objective.backward(
            network.decoder, memory, ctc, [encoded(s, label) for s in sentences], ctc_weight
        )
        if text and not turn.is_text:
            # The LSTM would learn a few transcripts by heart, and then need not attend.
            network.decoder.history.zero_grad()
        return tally

    speech = [
        list(even_batches(frames, options.batch_seconds / shift, random)) for _ in range(options.epochs)
    ]
    optimise(network, schedule(speech, text, text_options, random), backward, options, random, "letter")
