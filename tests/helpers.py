"""A made-up language with a voice, and ways to run the scripts."""

import ctypes
import signal
import subprocess
import wave
from functools import cache
from pathlib import Path

import av
import numpy as np
import pywrapfst as fst
import soxr

from cribless.corpora import espeak
from cribless.decoding.oracle import oracle_counts

ROOT = Path(__file__).parent.parent
TINY_MODEL = (
    ROOT / "tests/fixtures/model-2"
)  # Of Language(1). Never made again: releases must go on opening it.
RATE = 16000
VOWELS, CONSONANTS = "aeiů", "klmnstř"


def run(script, *arguments, check=True, **options):
    command = [ROOT / script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done


def refusal(script, *arguments, **options):
    """The message of a command that must fail."""
    done = run(script, *arguments, check=False, **options)
    assert done.returncode == 1, done.stderr
    return done.stderr


def interruptible():
    """For preexec_fn. Tests run in a shell's background ignore SIGINT, and so would their children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def write_wav(path, samples, rate=RATE):
    """`samples` is (frames,) or (frames, channels)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with wave.open(str(path), "wb") as file:
        file.setparams((1 if samples.ndim == 1 else samples.shape[1], 2, rate, 0, "NONE", ""))
        file.writeframes((samples * 32767).astype("<i2").tobytes())
    return path


def write_audio(path, samples, codec, rate=RATE, layout="mono", container=None, video=False):
    """Encode 16 kHz mono samples with FFmpeg."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w", container) as file:
        picture = file.add_stream("mpeg4", 1, width=32, height=32) if video else None
        track = file.add_stream(codec, rate, layout=layout)
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "fltp", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        file.mux([*track.encode(frame), *track.encode(None)])
        if picture:
            file.mux([*picture.encode(av.VideoFrame(32, 32, "yuv420p")), *picture.encode(None)])
    return path


def write_tracks(path, tracks, retimed=lambda seconds: seconds):
    """Encode sound tracks, each (16 kHz samples, codec, rate, start in seconds), beside a still picture.

    `retimed` gives each packet's new time, or None to lose it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w") as file:
        picture = file.add_stream("libvpx" if path.suffix == ".webm" else "mpeg4", 1, width=32, height=32)
        streams = [file.add_stream(codec, rate, layout="mono") for _, codec, rate, _ in tracks]
        packets = [*picture.encode(av.VideoFrame(32, 32, "yuv420p")), *picture.encode(None)]
        for stream, (samples, _, rate, start) in zip(streams, tracks, strict=True):
            samples = soxr.resample(samples.astype(np.float32), RATE, rate)
            frame = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
            frame.sample_rate, frame.pts = rate, round(start * rate)
            for packet in [*stream.encode(frame), *stream.encode(None)]:
                if (time := retimed(float(packet.pts * packet.time_base))) is not None:
                    packet.pts = packet.dts = round(time / packet.time_base)
                    packets.append(packet)
        file.mux(packets)
    return path


@cache
def speech(text="the quick brown fox jumps over the lazy dog", voice="en"):
    """espeak-ng's voice, which a speech detector takes for speech. The made-up language's tones are not."""
    library, blocks = espeak._library(), []

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)
    def keep(samples, count, events):
        blocks.extend(samples[:count] if count else [])
        return 0

    library.espeak_SetSynthCallback(keep)
    library.espeak_SetVoiceByName(voice.encode())
    library.espeak_Synth(text.encode(), ctypes.c_size_t(len(text) + 1), 0, 1, 0, 1, None, None)
    return soxr.resample(np.trim_zeros(np.array(blocks)) / 40000, 22050, RATE)


def tone(seconds, hertz=440, rate=RATE):
    return 0.3 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


def total_weight(graph):
    """The log of the sum over all paths, by OpenFst."""
    graph = graph if graph.arc_type() == "log" else fst.arcmap(graph, map_type="to_log")
    return -float(fst.shortestdistance(graph, delta=1e-9, reverse=True)[graph.start()])


class Language:
    """Words of open syllables, with Zipf's frequencies. Each letter sounds as two tones."""

    def __init__(self, seed, words=80):
        self.random = np.random.default_rng(seed)
        syllables = [c + v for c in ["", *CONSONANTS] for v in VOWELS]
        odds = self.random.dirichlet(np.full(len(syllables), 0.6))
        vocabulary = {}
        while len(vocabulary) < words:
            word = "".join(self.random.choice(syllables, self.random.integers(1, 4), p=odds))
            if len(word) > 1 and all(a != b for a, b in zip(word, word[1:], strict=False)):
                vocabulary[word] = None
        self.words = list(vocabulary)
        self.odds = 1 / np.arange(3, words + 3)

    def sentences(self, count):
        lengths = self.random.integers(3, 8, count)
        return [self.random.choice(self.words, n, p=self.odds / self.odds.sum()).tolist() for n in lengths]

    def speak(self, sentence):
        """The samples, and each word's start in seconds."""
        pieces, starts = [np.zeros(RATE // 5)], []
        for word in sentence:
            starts.append(sum(map(len, pieces)) / RATE)
            for letter in word:
                number, seconds = (VOWELS + CONSONANTS).index(letter), self.random.uniform(0.07, 0.13)
                sound = tone(seconds, 300 + 200 * (number % 4)) + tone(seconds, 1500 + 900 * (number // 4))
                pieces.append(sound * np.hanning(len(sound)) ** 0.5)
            if self.random.random() < 0.4:
                pieces.append(np.zeros(RATE // 4))
        samples = np.concatenate([*pieces, np.zeros(RATE // 5)])
        return samples + self.random.normal(0, 0.01, len(samples)), starts


def oracle_rate(references, lattices, whole_words):
    errors, length = oracle_counts(references, lattices, whole_words).sum(axis=0)
    return 100 * errors / length
