#!/usr/bin/env python3
"""One job of steps/decode.sh. It writes <dir>/ctm.<job>, and any lattices to <dir>/lattices.<job>.far."""

from collections.abc import Iterator

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import load_scorer
from cribless.confidence.word_lattice import WORD_LATTICES, WordLattice, decoded_alternatives, save_lattices
from cribless.crowd.evidence import Evidence, read_stretches
from cribless.crowd.misperception import Misperception
from cribless.decoding.archive import writing
from cribless.decoding.ctm import ALTERNATIVES, write_ctm
from cribless.decoding.decoder import Decoder, Hypothesis
from cribless.decoding.lang import write_symbols
from cribless.decoding.options import SearchOptions
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool
from cribless.kaldi.decoder import KaldiDecoder
from cribless.progress import Progress


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--confidences", type=tool.boolean, default=False)
    parser.add_argument("--word-lattices", type=tool.boolean, default=False)
    parser.add_argument("--alternatives", type=tool.boolean, default=False)
    parser.add_argument("--answers", type=tool.optional_path)
    parser.add_argument("--misperception", type=tool.optional_path)
    parser.add_argument("--kaldi-graph", type=tool.optional_path, help="Kaldi searches it, into lat.<job>.gz")
    parser.add_job()
    parser.add_paths("config", "graph", "model", "feats", "dir")
    args = parser.parse_args()
    model, store = load_scorer(args.model), FeatureStore(args.feats)
    options = SearchOptions.read(args.config)
    needs_lattice = args.confidences or args.word_lattices or args.alternatives
    decoder = Decoder(args.graph, options, model.tree, needs_lattice)
    decoder.check_units(model.units, args.model)
    evidence = None
    if args.answers:
        if (
            not args.misperception
            or (channel := Misperception.load(args.misperception)).phones != model.units
        ):
            raise InputError(
                "--answers needs --misperception, from local/learn_listeners.py with this graph."
            )
        evidence = Evidence(
            read_stretches(args.answers, store.data), channel, model.tree, options.answers_weight
        )
    names = [utterance.name for utterance in tool.share(store.data.utterances, args.job, args.nj)]
    tokens, words, rivals, progress = {}, {}, {}, Progress(len(names), 1 / args.nj)
    counted = progress.over(names)
    scored = (
        (name, evidence.added_to(name, outputs) if evidence else outputs)
        for name, outputs in zip(names, model.outputs(store, counted), strict=True)
    )
    hypotheses: Iterator[Hypothesis] = (decoder.decode(outputs, FRAME_SHIFT) for _, outputs in scored)
    if args.kaldi_graph:
        kaldi, lattices = KaldiDecoder(decoder, args.model, args.kaldi_graph), args.dir / f"lat.{args.job}.gz"
        hypotheses = (
            kaldi.decode_scores(scored, lattices)
            if evidence
            else kaldi.decode_stored(store, counted, lattices)
        )
    with writing(args.dir / f"lattices.{args.job}.far") as add:
        for name, found in zip(names, hypotheses, strict=True):
            tokens[name] = found.tokens
            if options.lattice_beam and found.lattice and found.tokens:
                scales = options.lattice_scale, options.lattice_graph_scale
                add(name, found.lattice.acceptor(len(model.units), *scales))
            if args.alternatives and found.lattice and found.tokens:
                rivals[name] = decoded_alternatives(found.lattice, decoder, FRAME_SHIFT)
            if args.word_lattices and found.lattice and found.tokens:
                words[name] = WordLattice.from_frames(
                    found.lattice, model.units, decoder.options.lattice_beam, decoder.orthography
                )
    if options.lattice_beam:
        write_symbols(args.dir / "phones.txt", model.units)
    decoder.orthography.save(args.dir)
    if args.word_lattices:
        save_lattices(args.dir / f"{WORD_LATTICES}.{args.job}", words, options.confidence_scale)
    if args.alternatives:
        write_ctm(args.dir / f"{ALTERNATIVES}.{args.job}", rivals)
    write_ctm(args.dir / f"ctm.{args.job}", tokens)


if __name__ == "__main__":
    tool.run(main)
