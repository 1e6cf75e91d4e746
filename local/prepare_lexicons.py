#!/usr/bin/env python3
"""Writes a lexicon for each language to <dir>/pool, and words held out of it to <dir>/dev and <dir>/test.

They are WikiPron's, from --corpus; or BABEL's, from --source-corpus; or else rule-made, by espeak-ng from
wordfreq's words.
"""

import logging

from cribless.corpora.layout import language_of
from cribless.corpora.published import parse_corpus
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.lexicon.entries import write_lexicon
from cribless.lexicon.sources import VOICES, babel_lexicons, lexicons
from cribless.lexicon.wordlist import read_words
from cribless.ownership import remove
from cribless.progress import Progress


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--corpus", type=tool.optional_path, help="a folder of WikiPron's files")
    parser.add_argument(
        "--source-corpus", type=parse_corpus, action="append", default=[], help="as in babel:ht:folder"
    )
    parser.add_argument("--leave-out", default="", help="the code of a language to write no lexicon of")
    parser.add_argument("--max-words", type=tool.count, default=12_000, help="of each language")
    parser.add_argument("--held-out", type=tool.count, default=1000, help="at most; and at most a fifth")
    parser.add_argument(
        "--prefer",
        type=tool.optional_path,
        help="a list of codes; <dir>/languages gets those present, or else all",
    )
    parser.add_paths("dir")
    args = parser.parse_args()
    packs = [] if args.corpus else args.source_corpus
    if not args.corpus and not packs:
        logging.getLogger("cribless").info("With no --corpus, the lexicons are rule-made")
    written, progress = set(), Progress(len(packs or VOICES))
    every = babel_lexicons(packs, args.max_words) if packs else lexicons(args.corpus, args.max_words)
    for code, lexicon in every:
        if args.leave_out and language_of(code) == language_of(args.leave_out):
            continue
        words, held = list(lexicon), min(args.held_out, len(lexicon) // 5)
        for name, part in {
            "test": words[:held],
            "dev": words[held : 2 * held],
            "pool": words[2 * held :],
        }.items():
            if held:
                written.add(path := args.dir / name / f"{code}.tsv")
                write_lexicon(path, {word: lexicon[word] for word in part})
        progress.advance()
    for stale in {p for name in ("test", "dev", "pool") for p in args.dir.glob(f"{name}/???.tsv")} - written:
        remove(stale)
    if not (present := {path.stem for path in written}):
        folder = packs[0].folder if packs else args.corpus
        raise InputError(f"{folder} has no lexicon of five words or more. Give larger ones.")
    preferred = present & set(read_words(args.prefer) if args.prefer else [])
    write_lines(args.dir / "languages", [" ".join(sorted(preferred or present))])


if __name__ == "__main__":
    tool.run(main)
