#!/usr/bin/env python3
"""Gathers an acoustic model, its graph and its decoding options into one folder that can be moved."""

from cribless.acoustic.bundle import write_bundle
from cribless.acoustic.model import MODEL_FILES
from cribless.decoding.decoder import GRAPH_FILES, SearchOptions
from cribless.jobs import tool
from cribless.report.training import TRAINING
from cribless.text.orthography import ORTHOGRAPHY


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--training", type=tool.optional_path, help="from judge_training.py")
    parser.add_paths("config", "graph", "model", "dir")
    args = parser.parse_args()
    SearchOptions.read(args.config)
    files = {name: args.graph / name for name in GRAPH_FILES} | {
        name: args.model / name for name in MODEL_FILES
    }
    if (args.graph / ORTHOGRAPHY).exists():
        files[ORTHOGRAPHY] = args.graph / ORTHOGRAPHY
    else:
        (args.dir / ORTHOGRAPHY).unlink(missing_ok=True)
    if args.training:
        files[TRAINING] = args.training / TRAINING
    else:
        (args.dir / TRAINING).unlink(missing_ok=True)
    write_bundle(files | {"decode.conf": args.config}, args.dir)


if __name__ == "__main__":
    tool.run(main)
