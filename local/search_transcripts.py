#!/usr/bin/env python3
"""The job of steps/search.sh. Prints the hits of the terms in the transcripts of <out>, best first."""

import logging
import signal

from cribless.errors import InputError
from cribless.jobs import tool
from cribless.spotting.folder import open_index
from cribless.spotting.hits import THRESHOLD, Searcher
from cribless.spotting.output import table_lines, write_elan
from cribless.spotting.terms import read_terms
from cribless.text.formats.document import listed

log = logging.getLogger("cribless")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--terms", type=tool.optional_path, help="a file with a term on each line")
    parser.add_argument("--encoding", help="of that file, if it is not Unicode; by default it is guessed")
    parser.add_argument("--threshold", type=float, default=THRESHOLD, help="the least score, from 0 to 1")
    parser.add_argument("--elan", type=tool.optional_path, help="a folder for ELAN files of the hits")
    parser.add_paths("out")
    parser.add_argument("term", nargs="*")
    args = parser.parse_args()
    if not 0 <= args.threshold <= 1:
        raise InputError(f"--threshold takes a score from 0 to 1, not {args.threshold:g}.")
    index = open_index(args.out)
    terms = read_terms(args.term, args.terms, index.orthography, args.encoding or None)
    searcher = Searcher(index)
    found = {term: searcher.find(term, args.threshold) for term in terms}
    hits = sorted((hit for own in found.values() for hit in own), key=lambda hit: -hit.score)
    if args.elan:
        for old, new in write_elan(hits, args.out, args.elan).items():
            log.warning("Kept %s, which you have changed. Its new version is %s", args.elan / old, new)
    if missed := [term for term in terms if not found[term]]:
        log.info("No hit for %d of the %d terms: %s", len(missed), len(terms), listed(missed))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # End quietly when `head` has had enough.
    print(*table_lines(hits), sep="\n")


if __name__ == "__main__":
    tool.run(main)
