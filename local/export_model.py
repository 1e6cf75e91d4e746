#!/usr/bin/env python3
"""Gathers an acoustic model, its graph and its decoding options into one folder that can be moved."""

from cribless.acoustic.model import MODEL_FILES
from cribless.decoding.decoder import GRAPH_FILES, SearchOptions
from cribless.files import copy_file
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("config", "graph", "model", "dir")
    args = parser.parse_args()
    SearchOptions.read(args.config)
    (args.dir / "model.json").unlink(missing_ok=True)  # It comes last, so half a model cannot be loaded.
    copy_file(args.config, args.dir / "decode.conf")
    for folder, names in ((args.graph, GRAPH_FILES), (args.model, MODEL_FILES)):
        for name in names:
            copy_file(folder / name, args.dir / name)


if __name__ == "__main__":
    tool.run(main)
