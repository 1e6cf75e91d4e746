#!/usr/bin/env python3
"""Copies a transcribed Kaldi data directory, with its words normalised as a text's are.

Marks such as <unk> and [noise] are no words. <dir>/skipped lists the utterances that cannot be used.
"""

import logging
import re

from cribless.data.clips import cut_utterances, from_data_dir
from cribless.data.datadir import read_data_dir
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.orthography import PLAIN, Orthography

_MARK = re.compile(r"<[^<>]*>|\[[^][]*\]")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--orthography", type=tool.optional_path, help="a prepared text, whose spelling to use"
    )
    parser.add_paths("data", "dir")
    args = parser.parse_args()
    if args.data.resolve() == args.dir.resolve():
        raise InputError(f"{args.dir} is the input too. Choose another output folder.")
    orthography = Orthography.named(args.orthography) if args.orthography else PLAIN
    given, text, marks = from_data_dir(args.data), read_data_dir(args.data).text, 0
    for utterance in given.data.utterances:
        line, found = _MARK.subn(" ", " ".join(text.get(utterance.name, [])))
        words, marks = orthography.words(line), marks + found
        if not words or any(map(orthography.is_number, words)):
            given.skipped[utterance.name] = "its transcript has digits; spell them" if words else "no words"
        else:
            given.data.text[utterance.name] = words
    given.data.utterances = [u for u in given.data.utterances if u.name in given.data.text]
    given.data.recordings = {u.recording: given.data.recordings[u.recording] for u in given.data.utterances}
    if marks:
        logging.getLogger("cribless").info("Took %d marks in brackets out of %s", marks, args.data / "text")
    if not cut_utterances(given).save(args.dir).utterances:
        raise InputError(
            f"{args.data} has no usable transcribed speech. Give its file 'text' a line 'utterance words' "
            "for each, of at most 30 seconds."
        )


if __name__ == "__main__":
    tool.run(main)
