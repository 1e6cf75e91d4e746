#!/usr/bin/env python3
"""Copies a data directory through a simulated telephone line: 300 to 3,400 Hz, in 8 bits of mu-law."""

import numpy as np
import soxr
from scipy import signal

from cribless.audio.reading import SAMPLE_RATE, write_wav
from cribless.data.datadir import DataDir, Utterance, read_data_dir, write_data_dir
from cribless.features.extract import utterance_samples
from cribless.jobs import tool

RATE, MU, LEVELS = 8000, 255, 127
BAND = signal.butter(4, (300, 3400), "bandpass", fs=RATE, output="sos")


def through_line(samples: np.ndarray) -> np.ndarray:
    narrow = signal.sosfilt(BAND, soxr.resample(samples, SAMPLE_RATE, RATE)).clip(-1, 1)
    code = np.round(LEVELS * np.log1p(MU * np.abs(narrow)) / np.log1p(MU))
    return np.sign(narrow) * np.expm1(code / LEVELS * np.log1p(MU)) / MU


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    data = read_data_dir(args.data)
    copy, speakers = DataDir(text=data.text), {u.name: u.speaker for u in data.utterances}
    for number, (name, samples) in enumerate(utterance_samples(data, data.utterances)):
        write_wav(path := args.dir.absolute() / "wav" / f"{number}.wav", through_line(samples), RATE)
        copy.recordings[name] = str(path)
        copy.utterances.append(Utterance(name, name, speakers[name], 0.0, len(samples) / SAMPLE_RATE))
    write_data_dir(args.dir, copy)


if __name__ == "__main__":
    tool.run(main)
