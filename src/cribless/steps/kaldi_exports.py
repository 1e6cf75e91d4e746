"""Data directories and lattices in the forms that Kaldi's programs read."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import load_scorer
from cribless.data.datadir import read_data_dir
from cribless.data.wav_scp import check_commands
from cribless.decoding.decoder import Decoder
from cribless.decoding.options import SearchOptions
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import write_lines
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Positive
from cribless.jobs.tool import share
from cribless.kaldi import lattices, programs
from cribless.kaldi.data import convert, read_source, write_tables
from cribless.kaldi.transitions import Tables
from cribless.ownership import remove
from cribless.progress import Progress
from cribless.recogniser import search_options
from cribless.steps.decoding import DecodeConfig

log = logging.getLogger(__name__)


def _convert(data: Path, folder: Path, shares: int, job: int) -> None:
    mine = share(list(read_source(data, folder).recordings.items()), job, shares)
    for name, entry in Progress(len(mine), 1 / shares).over(mine):
        convert(name, entry, folder)


def export_data(data: Path, folder: Path, *, jobs: Jobs) -> None:
    """Copies a data directory into the form that Kaldi's programs and scripts read. It does not need Kaldi.

    Any recording that is not 16 kHz mono WAV is converted, into <folder>/wav.
    """
    source = read_source(data, folder)
    check_commands(data)
    remove(folder / "wav.scp")  # So that a run cut short leaves no data directory.
    shares = jobs.shares_of(len(source.recordings))
    jobs.run_each(
        folder / "log/convert.JOB.log", partial(_convert, data, folder, shares), range(1, shares + 1)
    )
    write_tables(source, folder)


def _decode(
    graph: Path, source: Path, feats: Path, folder: Path, options: SearchOptions, shares: int, job: int
) -> None:
    model, store = load_scorer(source), FeatureStore(feats)
    decoder = Decoder(graph, options, model.tree)
    decoder.check_units(model.units, source)
    if not decoder.options.lattice_beam:
        raise InputError(f"{graph} is from an older release. Make it again with steps/make_graph.sh.")
    tables = Tables.read(folder / "tree", folder / "final.mdl")
    converter = lattices.Converter(lattices.Vocabulary.of_graph(graph), tables, options, model.tree)
    names = [utterance.name for utterance in share(store.data.utterances, job, shares)]

    def texts() -> Iterator[bytes]:
        progress = Progress(len(names), 1 / shares)
        for name, outputs in zip(names, model.outputs(store, names), strict=True):
            lattice = decoder.decode(outputs, FRAME_SHIFT).lattice
            assert lattice
            yield converter.text(name, lattice, outputs)
            progress.advance()

    lattices.write_share(folder, job, converter, texts())


def export_lattices(
    graph: Path,
    model: Path,
    feats: Path,
    folder: Path,
    *,
    decode_config: DecodeConfig = None,
    lattice_beam: Annotated[Positive, "the lattices keep the paths within this cost of the best one"] = 8.0,
    jobs: Jobs,
) -> None:
    """Decodes with the built-in decoder, and writes Kaldi's word-aligned lattices, <folder>/lat.<job>.gz.

    Beside them go words.txt, phones.txt, align_lexicon.int, and the tree and final.mdl of their
    transition-ids.
    """
    shares = jobs.shares_of(len(read_data_dir(feats).utterances))
    programs.require()
    if any((folder / name).exists() for name in ("lexicon.txt", "frontend.json", "HCLG.fst")):
        raise InputError(f"{folder} holds a model, a graph or features. Choose another output folder.")
    options = replace(SearchOptions.read(decode_config or search_options(model)), lattice_beam=lattice_beam)
    vocabulary, numbers = lattices.Vocabulary.of_graph(graph), range(1, shares + 1)
    jobs.run(folder / "log/begin.log", partial(lattices.begin, folder, len(vocabulary.units)))
    jobs.run_each(
        folder / "log/decode.JOB.log", partial(_decode, graph, model, feats, folder, options, shares), numbers
    )
    added = lattices.join_words(folder, shares, vocabulary)
    log.info("%s has %d words that were spelt out", folder / "words.txt", added)
    jobs.run_each(folder / "log/align.JOB.log", partial(lattices.align_share, folder), numbers)
    write_lines(folder / "num_jobs", [str(shares)])
