#!/usr/bin/env python3
"""Writes a model's decoding graph to <fst> in OpenFst's form, whether the model has it packed or not."""

from cribless.decoding.arcs import to_fst
from cribless.decoding.lang import write_fst
from cribless.decoding.packed import graph_file, read_graph
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model", "fst")
    args = parser.parse_args()
    write_fst(args.fst, to_fst(read_graph(graph_file(args.model))))


if __name__ == "__main__":
    tool.run(main)
