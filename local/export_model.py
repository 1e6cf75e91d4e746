#!/usr/bin/env python3
"""Gathers an acoustic model, its graph and its decoding options into one folder that can be moved."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from cribless.acoustic.model_folder import (
    KALDI,
    KALDI_FILES,
    MODEL_FILES,
    engine_of,
    remove_kaldi_files,
    write_bundle,
)
from cribless.decoding.decoder import GRAPH_FILES
from cribless.decoding.options import GRAPH, PACKED_GRAPH, SearchOptions
from cribless.decoding.packed import graph_file, read_graph, write_packed
from cribless.jobs import tool
from cribless.ownership import remove
from cribless.report.training import TRAINING
from cribless.text.orthography import ORTHOGRAPHY


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--training", type=tool.optional_path, help="from judge_training.py")
    parser.add_argument(
        "--pack-from", type=tool.weight, default=16.0, help="MB; a larger graph is compressed"
    )
    parser.add_paths("config", "graph", "model", "dir")
    args = parser.parse_args()
    SearchOptions.read(args.config)
    files = {name: args.graph / name for name in GRAPH_FILES} | {
        name: args.model / name for name in MODEL_FILES
    }
    if engine_of(args.model) == KALDI:
        files |= {name: args.model / name for name in KALDI_FILES}
    else:
        remove_kaldi_files(args.dir)
    if graph_file(args.graph).name == PACKED_GRAPH:
        files[PACKED_GRAPH] = files.pop(GRAPH).with_name(PACKED_GRAPH)
    if (args.graph / ORTHOGRAPHY).exists():
        files[ORTHOGRAPHY] = args.graph / ORTHOGRAPHY
    else:
        remove(args.dir / ORTHOGRAPHY)
    if args.training:
        files[TRAINING] = args.training / TRAINING
    else:
        remove(args.dir / TRAINING)
    with ExitStack() as stack:
        in_place = args.graph.resolve() == args.dir.resolve()  # Packing would then delete the original.
        if GRAPH in files and not in_place and files[GRAPH].stat().st_size > 1e6 * args.pack_from:
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            write_packed(scratch / PACKED_GRAPH, read_graph(files.pop(GRAPH)))
            files[PACKED_GRAPH] = scratch / PACKED_GRAPH
        write_bundle(files | {"decode.conf": args.config}, args.dir)


if __name__ == "__main__":
    tool.run(main)
