"""Silero's voice activity detector."""

from functools import cache
from typing import Any

import numpy as np

WINDOW = 512  # Samples to a decision.
_MAX_GAIN = 100.0


@cache
def _detector() -> Any:
    import torch

    threads = torch.get_num_threads()
    from silero_vad import load_silero_vad  # Importing it sets PyTorch to one thread.

    torch.set_num_threads(threads)
    return load_silero_vad(sequence=True)


def speech_probabilities(samples: np.ndarray) -> np.ndarray:
    """The chance of speech in each `WINDOW` of 16 kHz samples, (windows,).

    Faint audio is made louder first, since the detector misses some of its speech.
    """
    gain = np.clip(0.3 / max(np.percentile(np.abs(samples[::16]), 99.9), 1e-9), 1.0, _MAX_GAIN)
    return _detector().audio_forward((samples * gain).clip(-1, 1))
