import numpy as np
import torch
from helpers import speech

from cribless.audio.vad import speech_probabilities


def test_the_chances_are_those_of_sileros_own_loader():
    threads = torch.get_num_threads()
    from silero_vad import load_silero_vad  # Importing it sets PyTorch to one thread.

    torch.set_num_threads(threads)
    samples = (
        np.tile(np.pad(2 * speech(), (0, 9001)), 8).clip(-1, 1).astype(np.float32)
    )  # Too loud for a gain.
    expected = load_silero_vad(sequence=True).audio_forward(samples)
    assert len(expected) > 512 and expected.min() < 0.1 < 0.9 < expected.max()
    assert np.array_equal(speech_probabilities(samples), expected)
