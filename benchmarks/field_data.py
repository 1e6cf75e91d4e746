#!/usr/bin/env python3
"""Writes the demo's data as a field linguist might bring it.

<dir>/audio has the training clips joined into one stereo MP3, and <dir>/text.txt is in Windows-1250 with
CRLF. <dir>/clips lists each clip's start and end in the MP3. <dir>/noise has five minutes of noise that
comes and goes.
"""

from pathlib import Path

import av
import numpy as np
from scipy import signal
from scipy.io import wavfile

from cribless.data.datadir import read_data_dir
from cribless.files import atomic, visible_files
from cribless.jobs import tool
from cribless.text.textfile import read_lines, write_table

RATE = 44100


def write_noise(path: Path) -> None:
    """Bursts as long as syllables, each with its own loudness and resonance."""
    random, bursts = np.random.default_rng(0), []
    for _ in range(1500):
        resonance = signal.iirpeak(random.uniform(200, 4000), 3, fs=RATE)
        burst = signal.lfilter(*resonance, random.normal(size=round(random.uniform(0.1, 0.3) * RATE)))
        bursts.append(random.uniform(0.05, 0.5) * burst * np.hanning(len(burst)))
    with atomic(path) as scratch:
        wavfile.write(scratch, RATE, np.concatenate(bursts).astype(np.float32))


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("demo", "dir")
    args = parser.parse_args()
    spans, written = {}, 0
    with atomic(args.dir / "audio/Rybí příběhy.mp3") as scratch, av.open(str(scratch), "w", "mp3") as joined:
        track = joined.add_stream("mp3", RATE, layout="stereo", bit_rate=128_000)
        assert isinstance(track, av.AudioStream)
        for name, path in read_data_dir(args.demo / "train").recordings.items():
            converter = av.AudioResampler("fltp", "stereo", RATE)
            with av.open(path) as clip:
                frames = [new for old in (*clip.decode(audio=0), None) for new in converter.resample(old)]
            samples = np.concatenate([frame.to_ndarray() for frame in frames], axis=1, dtype=np.float32)
            frame = av.AudioFrame.from_ndarray(samples, "fltp", "stereo")
            frame.sample_rate = RATE
            joined.mux(track.encode(frame))
            spans[name] = f"{written / RATE:.3f} {(written + frame.samples) / RATE:.3f}"
            written += frame.samples
        joined.mux(track.encode(None))
    write_table(args.dir / "clips", spans)
    write_noise(args.dir / "noise/noise.wav")
    lines = [line for file in visible_files(args.demo / "raw_text") for line in read_lines(file)]
    (args.dir / "text.txt").write_text("\n".join(lines), "cp1250", errors="replace", newline="\r\n")


if __name__ == "__main__":
    tool.run(main)
