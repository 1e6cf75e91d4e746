"""Stand-ins for listeners: an English-only recogniser that hears the speech a little differently each time.

Their answers are model-labelled. They share one model's habits, so they agree more than people would. Unlike
people they hear a whole utterance, since the model does worse on a lone clip.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import groupby

import numpy as np
import soxr
import transformers

from cribless.audio.reading import SAMPLE_RATE
from cribless.errors import InputError
from cribless.features import pretrained
from cribless.features.encoder import open_encoder
from cribless.files import atomic, cache_dir

_SPEEDS = (1.0, 0.9, 1.1, 0.95, 1.05)  # Pitch and formants move with the speed.
_NOISE_DB = (25.0, 40.0)  # Below the utterance's level.
_TILT = 0.5  # The most of the sample before that is added or taken away.
_SHORTEST = SAMPLE_RATE // 10


def perturb(samples: np.ndarray, listener: int, random: np.random.Generator) -> np.ndarray:
    heard = soxr.resample(samples, SAMPLE_RATE * _SPEEDS[listener % len(_SPEEDS)], SAMPLE_RATE)
    heard = np.convolve(
        np.pad(heard, (0, max(0, _SHORTEST - len(heard)))), [1.0, random.uniform(-_TILT, _TILT)]
    )
    level = heard.std() * 10 ** (-random.uniform(*_NOISE_DB) / 20)
    return (heard + random.normal(0, level, len(heard))).astype(np.float32)


class ModelListeners:
    """The model's scores are cached by its name, the sound and the listener's number."""

    def __init__(self, model: str) -> None:
        self._model = model
        with self._loading():
            tokenizer = pretrained.load(transformers.AutoTokenizer, model)
            tokens, space = (
                tokenizer.convert_ids_to_tokens(list(range(len(tokenizer)))),
                tokenizer.word_delimiter_token,
            )
        self._letters = [" " if token == space else token.lower() * (len(token) == 1) for token in tokens]

    @contextmanager
    def _loading(self) -> Iterator[None]:
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            yield
        except (OSError, ValueError, AttributeError):
            raise InputError(
                f"Cannot load '{self._model}' as a recogniser. Check the network, and name a CTC model that "
                "writes letters, on huggingface.co or in a folder."
            ) from None

    @cached_property
    def _recognise(self) -> Callable[[np.ndarray], np.ndarray]:
        with self._loading():
            whole = pretrained.load(transformers.AutoModelForCTC, self._model)
        encoder = open_encoder(self._model, whole.config.num_hidden_layers, keeps_adapter=True)
        weight, bias = (p.detach().float().numpy() for p in whole.lm_head.parameters())
        return lambda samples: encoder(samples) @ weight.T + bias

    def _scores(self, samples: np.ndarray, listener: int) -> np.ndarray:
        key = hashlib.sha256(f"{self._model} {listener} ".encode() + samples.tobytes()).hexdigest()
        path = cache_dir() / "listeners-v1" / key[:2] / key[2:32]
        try:
            return np.load(path)
        except (OSError, ValueError, EOFError):
            scores = self._recognise(perturb(samples, listener, np.random.default_rng(int(key[:16], 16))))
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.save(file, scores.astype(np.float16))
        return scores.astype(np.float16)

    def answers(self, samples: np.ndarray, listener: int, spans: Sequence[tuple[float, float]]) -> list[str]:
        """What is written for each span of the utterance, in seconds."""
        scores = self._scores(samples, listener)
        best, rate = scores.argmax(axis=1), len(scores) * SAMPLE_RATE / len(samples)
        stretches = (best[round(start * rate) : round(end * rate)] for start, end in spans)
        return [" ".join("".join(self._letters[label] for label, _ in groupby(s)).split()) for s in stretches]
