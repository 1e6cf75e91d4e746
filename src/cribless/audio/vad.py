"""Silero's voice activity detector."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SAMPLE_RATE = 16000  # The detector's, and every encoder's.
WINDOW = 512  # Samples to a decision.
_CONTEXT = 64  # The samples before its window that a decision sees too.
_BLOCK, _STATE = 512, (1, 1, 128)  # Windows to a call, and the shape of the state between calls.
_MAX_GAIN = 100.0


@cache
def _detector() -> Any:
    """The package's network alone. Its own loader imports PyTorch, which takes seconds and is not needed."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    package = find_spec("silero_vad")
    if not package or not package.origin:
        raise ModuleNotFoundError(name="silero_vad")
    path = Path(package.origin).parent / "data/silero_vad_16k_sequence.onnx"
    return onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])


def speech_probabilities(samples: np.ndarray) -> np.ndarray:
    """The chance of speech in each `WINDOW` of 16 kHz samples, (windows,).

    Faint audio is made louder first, since the detector misses some of its speech.
    """
    gain = np.clip(0.3 / max(np.percentile(np.abs(samples[::16]), 99.9), 1e-9), 1.0, _MAX_GAIN)
    padded = np.pad((samples * gain).clip(-1, 1).astype(np.float32), (_CONTEXT, -len(samples) % WINDOW))
    windows = sliding_window_view(padded, _CONTEXT + WINDOW)[::WINDOW]
    state, chances = dict.fromkeys("hc", np.zeros(_STATE, np.float32)), []
    for first in range(0, len(windows), _BLOCK):
        block = np.ascontiguousarray(windows[first : first + _BLOCK])
        found, state["h"], state["c"] = _detector().run(
            ["speech_probs", "hn", "cn"], {"input": block} | state
        )
        chances.append(found.ravel())
    return np.concatenate(chances)
