#!/usr/bin/env python3
"""Prints "true" if self-training has settled: few letters differ between two rounds' transcripts.

With --earlier, it also prints "true" if further rounds would do harm.
"""

import logging

from cribless.decoding.length import change_between, is_drifting
from cribless.jobs import tool
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--max-change", type=tool.weight, required=True, help="in percent of the letters")
    parser.add_argument("--earlier", type=tool.optional_path, help="the transcripts before <before>")
    parser.add_argument(
        "--graph", type=tool.optional_path, help="whose units to count, if a letter is several"
    )
    parser.add_paths("before", "after")
    args = parser.parse_args()
    before, after, log = (
        read_transcripts(args.before),
        read_transcripts(args.after),
        logging.getLogger("cribless"),
    )
    # The seed has decoded the utterances as they were before corrections replaced some of them.
    before = {name: words for name, words in before.items() if name in after}
    orthography = Orthography.load(args.graph) if args.graph else PLAIN
    change = change_between(before, after, orthography)
    if change.length:
        log.info("%.1f%% of the letters changed", change.rate)
    is_over = not change.length or change.rate < args.max_change
    may_drift = args.earlier and orthography.spaces == "words"  # Else there are no words to get shorter.
    if not is_over and may_drift and is_drifting(read_transcripts(args.earlier), before, after):
        log.info("The labels have stopped converging and their words are getting shorter, so the rounds end")
        is_over = True
    print("true" if is_over else "false")


if __name__ == "__main__":
    tool.run(main)
