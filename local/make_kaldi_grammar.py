#!/usr/bin/env python3
"""Writes a lang directory's language model as an acceptor for Kaldi's lattice-lmrescore.

<lattices> is a folder of steps/export_kaldi_lattices.sh. The acceptor has the numbers of its words.txt, and
gives a cost to the words that the decoder spelt out, which <lang>/G.fst lacks.
"""

from cribless.decoding.lang import write_fst
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.kaldi.rescoring import rescoring_grammar


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("lang", "lattices", "fst")
    args = parser.parse_args()
    if args.fst.resolve().parent == args.lang.resolve() and args.fst.name in ("G.fst", "L.fst", "LG.fst"):
        raise InputError(f"{args.fst} is a part of the input, and would be overwritten. Choose another file.")
    write_fst(args.fst, rescoring_grammar(args.lang, args.lattices))


if __name__ == "__main__":
    tool.run(main)
