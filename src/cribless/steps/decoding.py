"""Decoding a directory of features in parallel jobs, and gathering a model with its graph."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from shutil import rmtree
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model_folder import KALDI, KALDI_FILES, SEARCH_OPTIONS, files_of, write_bundle
from cribless.confidence.networks import confusion_network, network_lines
from cribless.confidence.word_lattice import (
    WORD_LATTICES,
    WordLattice,
    decoded_alternatives,
    load_lattices,
    save_lattices,
)
from cribless.data.datadir import read_data_dir
from cribless.decipher.channel import PAUSE
from cribless.decoding.archive import Archive, writing
from cribless.decoding.ctm import ALTERNATIVES, Token, read_ctm, with_pauses, write_ctm
from cribless.decoding.decoder import GRAPH_FILES
from cribless.decoding.lang import read_symbols, write_symbols
from cribless.decoding.letters import LETTERS
from cribless.decoding.options import GRAPH, PACKED_GRAPH, SearchOptions
from cribless.decoding.packed import graph_file, read_graph, write_packed
from cribless.decoding.supervision import ARCHIVE, Supervision, joined
from cribless.errors import InputError
from cribless.features.frontend import TUNED
from cribless.features.store import FeatureStore
from cribless.files import write_lines
from cribless.jobs.launch import Jobs
from cribless.jobs.tool import share
from cribless.ownership import check_free, remove
from cribless.recogniser import GraphRecogniser, is_kaldis, load_recogniser, search_options
from cribless.report.training import TRAINING
from cribless.text.orthography import ORTHOGRAPHY
from cribless.text.textfile import write_transcripts

DecodeConfig = Annotated[
    Path | None, "the search's options; by default the model's decode.conf, if it has one"
]
Confidences = Annotated[bool, "if true, the ctm gets each word's posterior"]
MinPause = Annotated[float, "if not 0, the text has 'sil' in each gap of at least so many seconds"]


@dataclass(frozen=True)
class Listeners:
    """What listeners heard, which counts as evidence beside the model's scores."""

    answers: Annotated[Path | None, "listeners' answers, from egs/crowd/local/prepare_listeners.sh"] = None
    misperception: Annotated[
        Path | None, "a folder whose misperception.json says how they write each unit"
    ] = None


_NOBODY = Listeners()


@dataclass(frozen=True)
class _Decoding:
    """What the jobs of one decoding share."""

    graph: Path
    model: Path
    config: Path
    shares: int
    confidences: bool
    word_lattices: bool = False
    alternatives: bool = False
    listeners: Listeners = _NOBODY
    kaldi_graph: Path | None = None
    lm: Path | None = None


def _listen(
    recogniser: GraphRecogniser, answers: Path, misperception: Path | None, store: FeatureStore
) -> None:
    from cribless.crowd.evidence import Evidence, read_stretches
    from cribless.crowd.misperception import Misperception

    channel = misperception and Misperception.load(misperception)
    if not channel or channel.phones != recogniser.scorer.units:
        raise InputError("--answers needs a --misperception that was learned with this graph.")
    heard, weight = read_stretches(answers, store.data), recogniser.decoder.options.answers_weight
    recogniser.evidence = Evidence(heard, channel, recogniser.scorer.tree, weight)


def _decode_share(feats: Path, folder: Path, plan: _Decoding, job: int) -> None:
    """Write this job's part of each of the decoding's files."""
    store, needs_lattice = FeatureStore(feats), plan.confidences or plan.word_lattices or plan.alternatives
    recogniser = load_recogniser(plan.model, plan.graph, plan.config, needs_lattice, plan.lm)
    if isinstance(recogniser, GraphRecogniser):
        recogniser.kaldi_graph, recogniser.kaldi_lattices = plan.kaldi_graph, folder / f"lat.{job}.gz"
        if plan.listeners.answers:
            _listen(recogniser, plan.listeners.answers, plan.listeners.misperception, store)
    decoder, tokens, words, rivals = recogniser.decoder, {}, {}, {}
    keeps_lattices = decoder and SearchOptions.read(plan.config).lattice_beam
    names = [utterance.name for utterance in share(store.data.utterances, job, plan.shares)]
    with writing(folder / f"lattices.{job}.far") as add:
        for name, found in zip(names, recogniser.recognise(store, names, 1 / plan.shares), strict=True):
            tokens[name] = found.tokens
            if not decoder or not found.lattice or not found.tokens:
                continue
            options = decoder.options
            if keeps_lattices:
                scales = options.lattice_scale, options.lattice_graph_scale
                add(name, found.lattice.acceptor(len(decoder.units), *scales))
            if plan.alternatives:
                rivals[name] = decoded_alternatives(found.lattice, decoder, FRAME_SHIFT)
            if plan.word_lattices:
                words[name] = WordLattice.from_frames(
                    found.lattice, decoder.units, options.lattice_beam, decoder.orthography
                )
    if decoder and job == 1:
        decoder.orthography.save(folder)
        if keeps_lattices:
            write_symbols(folder / "phones.txt", decoder.units)
    if decoder and plan.word_lattices:
        save_lattices(folder / f"{WORD_LATTICES}.{job}", words, decoder.options.confidence_scale)
    if plan.alternatives:
        write_ctm(folder / f"{ALTERNATIVES}.{job}", rivals)
    write_ctm(folder / f"ctm.{job}", tokens)


def _join_word_lattices(files: Sequence[Path], folder: Path) -> None:
    parts, (scale, *_) = zip(*map(load_lattices, files), strict=True)
    lattices = dict(sorted((name, lattice) for part in parts for name, lattice in part.items()))
    save_lattices(folder / WORD_LATTICES, lattices, scale)
    networks = {name: confusion_network(lattice, scale) for name, lattice in lattices.items()}
    write_lines(folder / "networks", network_lines(networks, FRAME_SHIFT))


def _decode(feats: Path, folder: Path, plan: _Decoding, min_pause: float, jobs: Jobs) -> None:
    """Run the jobs, and join what they wrote."""
    numbers = range(1, plan.shares + 1)
    jobs.run_each(folder / "log/decode.JOB.log", partial(_decode_share, feats, folder, plan), numbers)
    ctms, rivals, archives, word_lattices = (
        [folder / name.format(job) for job in numbers]
        for name in ("ctm.{}", ALTERNATIVES + ".{}", "lattices.{}.far", WORD_LATTICES + ".{}")
    )
    tokens: dict[str, list[Token]] = {utterance.name: [] for utterance in read_data_dir(feats).utterances}
    tokens |= {name: own for part in ctms for name, own in read_ctm(part).items()}
    write_ctm(folder / "ctm", tokens)
    texts = {name: with_pauses(own, PAUSE, min_pause or math.inf) for name, own in tokens.items()}
    write_transcripts(folder / "text", texts)
    if plan.alternatives:
        write_ctm(
            folder / ALTERNATIVES, {name: own for part in rivals for name, own in read_ctm(part).items()}
        )
    remove(folder / ARCHIVE)
    if lattices := joined(list(map(Archive, archives))):
        Supervision(read_symbols(folder / "phones.txt"), lattices).save(folder)
    if plan.word_lattices:
        _join_word_lattices(word_lattices, folder)
    remove(*ctms, *rivals, *archives, *word_lattices)


def _shares(feats: Path, folder: Path, jobs: Jobs) -> int:
    """Check that a decoding can begin, and count its jobs."""
    if not (feats / "utt2spk").is_file():
        raise InputError(f"{feats} is not a data directory. Check the path, or run the stage that makes it.")
    check_free([folder / "text", folder / "ctm"])
    return jobs.shares_of(len(read_data_dir(feats).utterances))


def make_kaldi_graph(config: Path, graph: Path, model: Path, folder: Path) -> None:
    """Writes <folder>/HCLG.fst: <graph> over the transition-ids of a model that Kaldi trained.

    It has the penalty for new words that <config> gives.
    """
    from cribless.kaldi import graph as kaldi

    if not is_kaldis(model):
        raise InputError(f"Kaldi did not train {model}. Decode it with --engine builtin.")
    kaldi.make_kaldi_graph(graph, model, SearchOptions.read(config).new_word_penalty, folder)


def _place_of_kaldi_graph(graph: Path, model: Path, folder: Path) -> Path:
    """In the model's folder if the decoding is, as in Kaldi's recipes; but never over a graph of ours."""
    name = graph.name if graph.name.startswith("graph") else "graph"
    is_free = folder.resolve().parent == model.resolve() and not (model / name / "lexicon.txt").exists()
    return model / name if is_free else folder / "kaldi_graph"


def decode(
    graph: Path,
    model: Path,
    feats: Path,
    folder: Path,
    *,
    decode_config: DecodeConfig = None,
    min_pause: MinPause = 0.0,
    confidences: Confidences = False,
    word_lattices: Annotated[bool, "if true, there are word lattices and confusion networks too"] = False,
    alternatives: Annotated[bool, "if true, alternatives.ctm gets every likely word, for search"] = False,
    listeners: Listeners = _NOBODY,
    engine: Annotated[
        Literal["builtin", "kaldi"] | None,
        "builtin or kaldi; by default the model's. Kaldi also writes lat.*.gz",
    ] = None,
    jobs: Jobs,
) -> None:
    """Decodes features by beam search. Writes <folder>/text and <folder>/ctm, both by utterance.

    If the search has a --lattice-beam, <folder> holds the lattices too, and is supervision for
    steps/train.sh.
    """
    shares, config = _shares(feats, folder, jobs), decode_config or search_options(model)
    plan = _Decoding(graph, model, config, shares, confidences, word_lattices, alternatives, listeners)
    remove(folder / WORD_LATTICES, folder / "networks", *folder.glob(f"{ALTERNATIVES}*"))
    remove(folder / "num_jobs", *folder.glob("lat.*.gz"))
    for scratch in folder.glob(".lat*"):  # Kaldi's search was killed.
        rmtree(scratch, ignore_errors=True)
    if engine == KALDI or (not engine and is_kaldis(model)):
        own = _place_of_kaldi_graph(graph, model, folder)
        jobs.run(folder / "log/make_graph.log", partial(make_kaldi_graph, config, graph, model, own))
        write_lines(folder / "num_jobs", [str(shares)])
        plan = replace(plan, kaldi_graph=own)
    _decode(feats, folder, plan, min_pause, jobs)
    remove(folder / "kaldi_graph" / GRAPH)  # It is large, and quick to make.


def decode_phones(
    model: Path,
    feats: Path,
    folder: Path,
    *,
    min_pause: MinPause = 0.12,
    listeners: Listeners = _NOBODY,
    jobs: Jobs,
) -> None:
    """Decodes features with a phone recogniser. <folder>/text has "sil" in pauses, for steps/decipher.sh."""
    decode(model, model, feats, folder, min_pause=min_pause, listeners=listeners, jobs=jobs)


def decode_seq2seq(
    model: Path,
    feats: Path,
    folder: Path,
    *,
    decode_config: DecodeConfig = None,
    lm: Annotated[
        Path | None, "from steps/train_rnnlm.sh, for an --lm-weight; by default the model's own"
    ] = None,
    confidences: Confidences = False,
    jobs: Jobs,
) -> None:
    """Decodes features with an encoder-decoder. Writes <folder>/text and <folder>/ctm, both by utterance."""
    shares, config = _shares(feats, folder, jobs), decode_config or search_options(model)
    _decode(feats, folder, _Decoding(model, model, config, shares, confidences, lm=lm), 0.0, jobs)


def export_model(
    config: Path,
    graph: Path,
    model: Path,
    folder: Path,
    *,
    training: Annotated[Path | None, "a folder with the training.json of the main job"] = None,
    pack_from: Annotated[float, "a graph of more megabytes than this is compressed"] = 16.0,
) -> None:
    """Gathers an acoustic model, its graph and its search's options into one folder that can be moved."""
    SearchOptions.read(config)
    own = [*files_of(model), *(KALDI_FILES if is_kaldis(model) else ())]
    files = {name: graph / name for name in GRAPH_FILES} | {name: model / name for name in own}
    if graph_file(graph).name == PACKED_GRAPH:
        files[PACKED_GRAPH] = files.pop(GRAPH).with_name(PACKED_GRAPH)
    files |= {name: graph / name for name in (ORTHOGRAPHY, LETTERS) if (graph / name).exists()}
    if training:
        files[TRAINING] = training / TRAINING
    with ExitStack() as stack:
        in_place = graph.resolve() == folder.resolve()  # Packing would then delete the original.
        if GRAPH in files and not in_place and files[GRAPH].stat().st_size > 1e6 * pack_from:
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            write_packed(scratch / PACKED_GRAPH, read_graph(files.pop(GRAPH)))
            files[PACKED_GRAPH] = scratch / PACKED_GRAPH
        outdated = {GRAPH, PACKED_GRAPH, ORTHOGRAPHY, LETTERS, TRAINING, TUNED, *KALDI_FILES} - files.keys()
        write_bundle(files | {SEARCH_OPTIONS: config}, folder, outdated=outdated)
