#!/usr/bin/env python3
"""Deciphers more phones with a channel that is already learned, into <dir>/text."""

from cribless.environment import cores
from cribless.decipher.key import Key
from cribless.decipher.letter_model import letter_graph
from cribless.decoding.arcs import to_arcs
from cribless.decoding.lang import Lang
from cribless.errors import InputError
from cribless.jobs import runner, tool
from cribless.text.textfile import read_transcripts, write_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("decipher", "lang", "phones", "dir")
    args = parser.parse_args()
    key, lang = Key.load(args.decipher), Lang.load(args.lang)
    if key.letters != lang.units:
        raise InputError(f"{args.decipher} was learned with other letters than {args.lang}. Decipher again.")
    if (args.decipher / "groups/channel.json").exists():  # It has digraphs, and a lang with them.
        key, lang = Key.load(args.decipher / "groups"), Lang.load(args.decipher / "groups")
    lang.orthography.save(args.dir)
    words = letter_graph(to_arcs(lang.graph))
    write_transcripts(
        args.dir / "text", key.apply(words, read_transcripts(args.phones), cores(), lang.orthography)
    )


if __name__ == "__main__":
    tool.run(main)
