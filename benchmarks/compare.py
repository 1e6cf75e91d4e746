#!/usr/bin/env python3
"""Times the costly parts on the demo in <dir>/demo, each beside a baseline, into <dir>/compared.md."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import baselines
import numpy as np
import torch

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model import AcousticModel
from cribless.audio.reading import SAMPLE_RATE, stream
from cribless.decipher.baum_welch import expect_bigram
from cribless.decipher.channel import Channel
from cribless.decipher.key import encode, phone_table
from cribless.decipher.letter_model import bigram_matrix
from cribless.decoding.decoder import Decoder
from cribless.decoding.lang import read_symbols
from cribless.decoding.options import SearchOptions
from cribless.decoding.topology import label_outputs
from cribless.environment import cores
from cribless.features.store import FeatureStore
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.lm.arpa import read_arpa
from cribless.report.results import markdown_lines
from cribless.text.textfile import read_transcripts

ROOT = Path(__file__).parent.parent
Row = tuple[str, str, float, float]  # The job, the baseline, and the seconds of ours and of the baseline.


def timed(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def decipherment(demo: Path) -> Iterator[Row]:
    utterances = FeatureStore(demo / "feats/train").data.utterances
    enough = np.searchsorted(np.cumsum([u.end - u.start for u in utterances]), 20 * 60)
    heard = read_transcripts(demo / "exp/universal/decode_train/text")
    table, units = phone_table(heard), read_symbols(demo / "lm/lang/phones.txt")
    pieces = [labels for _, labels in encode({u.name: heard[u.name] for u in utterances[:enough]}, table)]
    bigram = bigram_matrix(read_arpa(demo / "lm/char2/lm.arpa.gz"), units)
    channel, found = Channel.random(len(units), len(table), np.random.default_rng(0)), []
    expected = expect_bigram(bigram, [channel], pieces)[0].log_likelihood
    theirs = timed(lambda: found.append(baselines.openfst_pass(bigram, channel.weights(), pieces)))
    np.testing.assert_allclose(found, expected, rtol=1e-3)
    ours = timed(lambda: expect_bigram(bigram, [channel], pieces))
    yield "A Baum-Welch pass on 20 minutes with the bigram, one core", "`pywrapfst` composition", ours, theirs


def search(demo: Path) -> Iterator[Row]:
    model, store = AcousticModel.load(demo / "model"), FeatureStore(demo / "feats/test")
    outputs = list(model.outputs(store, [u.name for u in store.data.utterances]))
    job = f"the test set's {store.data.minutes:.0f} minutes, one core"

    options = replace(
        SearchOptions.read(demo / "model/decode.conf"), deletion_penalty=0.0, acoustic_scale=1.0
    )
    decoder, kaldi = (
        Decoder(demo / "model", options, model.tree),
        baselines.KaldiDecoder(demo / "exp/graph/HCLG.fst", options),
    )
    by_label = [
        np.ascontiguousarray(scores[:, label_outputs(len(model.units), model.tree)[1:]]) for scores in outputs
    ]
    decoder.decode(outputs[0], FRAME_SHIFT)
    ours = timed(lambda: [decoder.decode(scores, FRAME_SHIFT) for scores in outputs])
    yield f"Decoding {job}", "Kaldi's `FasterDecoder`", ours, timed(lambda: list(map(kaldi, by_label)))


def transcription(demo: Path) -> Iterator[Row]:
    store, front_end = FeatureStore(demo / "feats/test"), AcousticModel.load(demo / "model").front_end
    paths = [Path(path) for path in store.data.recordings.values()]
    clips = [np.concatenate(list(stream(path))) for path in paths[::20]]
    encoder, stock = front_end.extractor(), baselines.StockRecogniser(front_end.encoder)
    encoder(clips[0])
    stock(clips[0])
    job = f"The encoder on {sum(map(len, clips)) / SAMPLE_RATE:.0f} seconds, one core"
    yield (
        job,
        "stock `transformers`",
        timed(lambda: list(map(encoder, clips))),
        timed(lambda: list(map(stock, clips))),
    )

    torch.set_num_threads(cores())
    theirs = timed(lambda: [stock(np.concatenate(list(stream(path)))) for path in paths])
    with tempfile.TemporaryDirectory() as scratch:
        command = [f"{ROOT}/steps/transcribe.sh", f"{demo}/model", f"{demo}/data/demo/test", f"{scratch}/out"]
        ours = timed(
            lambda: subprocess.run(command, env=os.environ | {"CRIBLESS_CACHE": scratch}, check=True)
        )
    job = f"`steps/transcribe.sh` on {store.data.minutes:.0f} minutes, from its start, every core"
    yield job, "stock `transformers`, once loaded", ours, theirs


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("dir")
    folder = parser.parse_args().dir
    torch.set_num_threads(1)
    rows = []
    for part in (decipherment, search, transcription):
        for job, baseline, ours, theirs in part(folder / "demo"):
            rows.append([job, f"{ours:.3g}", baseline, f"{theirs:.3g}", f"{theirs / ours:.1f}"])
    write_lines(
        folder / "compared.md",
        markdown_lines(["Job", "Seconds", "Baseline", "Its seconds", "Times as fast"], rows),
    )


if __name__ == "__main__":
    tool.run(main)
