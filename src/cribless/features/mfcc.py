"""Kaldi's MFCC, and its filter banks."""

from pathlib import Path

import kaldi_native_fbank as knf
import numpy as np

from cribless.audio.reading import SAMPLE_RATE
from cribless.errors import InputError
from cribless.text.textfile import read_options

_BANDS = 80
# Options that the library spells differently from compute-mfcc-feats.
_RENAMED = {
    "sample-frequency": "samp_freq",
    "frame-shift": "frame_shift_ms",
    "frame-length": "frame_length_ms",
    "preemphasis-coefficient": "preemph_coeff",
    "num-mel-bins": "num_bins",
}


def _set(options: knf.MfccOptions, name: str, value: str) -> None:
    attribute = _RENAMED.get(name, name.replace("-", "_"))
    for group in (options, options.frame_opts, options.mel_opts):
        if hasattr(group, attribute):
            kind = type(getattr(group, attribute))
            setattr(group, attribute, {"true": True, "false": False}[value] if kind is bool else kind(value))
            return
    raise KeyError(name)


def read_config(path: Path) -> dict[str, str]:
    """The `--name=value` lines of a file like conf/mfcc.conf."""
    chosen, options = {}, knf.MfccOptions()
    for number, name, value in read_options(path):
        try:
            _set(options, name, value)
        except (KeyError, ValueError, TypeError):
            raise InputError(f"{path}, line {number}: write --name=value, with an MFCC option.") from None
        chosen[name] = value
    if options.frame_opts.samp_freq != SAMPLE_RATE:
        raise InputError(f"{path}: all audio is converted to {SAMPLE_RATE} Hz. Remove --sample-frequency.")
    if options.num_ceps > options.mel_opts.num_bins:
        raise InputError(f"{path}: --num-ceps exceeds --num-mel-bins. Lower the one or raise the other.")
    return chosen


def _frames(computer: knf.OnlineMfcc | knf.OnlineFbank, samples: np.ndarray) -> np.ndarray:
    computer.accept_waveform(SAMPLE_RATE, (samples * 32768).tolist())  # Kaldi reads 16-bit integers.
    computer.input_finished()
    return np.stack([computer.get_frame(i) for i in range(computer.num_frames_ready)])


class Mfcc:
    """Kaldi's MFCC with these options. Called with 16 kHz samples, it gives (frames, coefficients)."""

    def __init__(self, options: dict[str, str]) -> None:
        self._options = knf.MfccOptions()
        self._options.frame_opts.dither = 0.0  # So that a run repeats exactly.
        for name, value in options.items():
            _set(self._options, name, value)
        self.frame_shift: float = self._options.frame_opts.frame_shift_ms / 1000

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        return _frames(knf.OnlineMfcc(self._options), samples)


def filter_banks(samples: np.ndarray) -> np.ndarray:
    """The log energies in 80 mel bands, (frames, 80), of 16 kHz samples, every 10 ms."""
    options = knf.FbankOptions()
    options.frame_opts.dither, options.mel_opts.num_bins = 0.0, _BANDS
    return _frames(knf.OnlineFbank(options), samples)
