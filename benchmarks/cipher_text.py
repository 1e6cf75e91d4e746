#!/usr/bin/env python3
"""Writes a text for cipher.py to <file>: the dialogue of Battle for Wesnoth's campaigns, in a language."""

from cribless.corpora.debian import Packages
from cribless.corpora.texts import wesnoth
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument("language", help="the code of a translation, such as fi")
    parser.add_paths("file")
    args = parser.parse_args()
    if not (paragraphs := list(wesnoth(Packages(args.deb_dir), args.language))):
        raise InputError(
            f"the campaigns have no translation '{args.language}'. Give a code such as de or fi."
        )
    write_lines(args.file, (" ".join(paragraph.split()) + "\n" for paragraph in paragraphs))


if __name__ == "__main__":
    tool.run(main)
