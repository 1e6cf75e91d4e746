"""How the network's output frames lie over its input frames."""

import numpy as np

FRAME_SHIFT = 0.03  # The seconds between the network's outputs, whatever the front end.


def output_frames(input_frames: int, input_shift: float) -> int:
    """How many 30 ms frames the network gives for features that are `input_shift` seconds apart."""
    return max(1, round(input_frames * input_shift / FRAME_SHIFT))


def centres(frames: int, input_shift: float) -> np.ndarray:
    """For each of `frames` output frames, the index of the input frame at its middle."""
    return ((np.arange(frames) + 0.5) * FRAME_SHIFT / input_shift).astype(np.int64)


def windows(input_frames: int, input_shift: float) -> np.ndarray:
    """The three input frames that each output frame starts from, (output frames, 3)."""
    around = centres(output_frames(input_frames, input_shift), input_shift)[:, None] + [-1, 0, 1]
    return np.clip(around, 0, input_frames - 1)
