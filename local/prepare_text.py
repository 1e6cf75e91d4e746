#!/usr/bin/env python3
"""Normalises texts, or folders of texts, into <dir>/text: a sentence of words on each line.

What it learns of the spelling goes to <dir>/orthography.json. If the text has no spaces between its words,
<dir>/pieces says how many word pieces to model.

With several texts, each is also written by itself to <dir>/parts. <dir>/left_out.tsv lists what was sifted
out of web pages and subtitles.
"""

import logging
import math
import re
from pathlib import Path

from cribless.files import write_lines
from cribless.jobs import tool
from cribless.jobs.options import add_options, read_options
from cribless.jobs.text_options import TextOptions
from cribless.lm.pieces import DEFAULT_PIECES
from cribless.ownership import remove
from cribless.text.normalise import normalise, read_word_counts
from cribless.text.sentences import Reading
from cribless.text.sources import TextSources
from cribless.text.table import write_rows


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--word-counts", type=tool.optional_path, help="is normalised into <dir>/word_counts")
    parser.add_argument("--encoding", help="of files that are not UTF-8; by default it is guessed")
    parser.add_argument("--min-words", type=tool.count, default=1, help="refuse less text than this")
    parser.add_argument("--max-words", type=tool.count, default=math.inf, help="refuse more text than this")
    parser.add_argument("--pieces", type=int, default=0, help="if not 0, words of any length are allowed")
    parser.add_argument(
        "--restore-marks", type=tool.boolean, default=False, help="where a part of the text omits them"
    )
    parser.add_argument("--show-decisions", type=tool.boolean, default=True, help="about the spelling")
    add_options(parser, TextOptions)
    parser.add_argument("texts", type=Path, nargs="+")
    parser.add_paths("dir")
    args = parser.parse_args()
    options = read_options(TextOptions, args)
    reading = Reading(
        args.encoding, args.max_words, collection=options.collection(), overrules=options.overrules()
    )
    parts, summary = normalise(
        reading, reading.texts(args.texts), args.min_words, bool(args.pieces), args.restore_marks
    )
    sentences = [sentence for part in parts for sentence in part]
    remove(args.dir / "parts")
    for number, (path, part) in enumerate(zip(args.texts, parts, strict=True) if len(parts) > 1 else (), 1):
        name = re.sub(r"[^\w.-]+", "_", path.name.removesuffix(".gz")).replace("JOB", "job")[:60]
        write_lines(args.dir / "parts" / f"{number}-{name}", map(" ".join, part))
    remove(args.dir / "left_out.tsv")
    if reading.left_out:
        rows = ((file, reason, " ".join(words)) for file, reason, words in reading.left_out)
        write_rows(args.dir / "left_out.tsv", ("file", "reason", "text"), rows)
    if args.word_counts:
        counts = read_word_counts(args.word_counts, sentences, args.encoding, reading.orthography)
        write_lines(args.dir / "word_counts", (f"{word} {count!r}" for word, count in counts.items()))
    write_lines(args.dir / "text", map(" ".join, sentences))
    remove(args.dir / "pieces")
    if reading.orthography.spaces != "words":
        write_lines(args.dir / "pieces", [str(DEFAULT_PIECES)])
    reading.orthography.save(args.dir)
    for heading, said in summary.decisions if args.show_decisions else ():
        logging.getLogger("cribless").info("%s: %s", heading, said)
    TextSources.of(reading.collection, sentences).save(args.dir)
    summary.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
