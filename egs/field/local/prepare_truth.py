#!/usr/bin/env python3
"""Checks a language's folder, and writes its transcripts as the Kaldi text files <dir>/audio and <dir>/test.

Their words are normalised as a text's are, and their lines are named as the recordings are.
"""

from pathlib import Path

from cribless.corpora.field_folder import read_said
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import write_transcripts


def read_truth(path: Path, orthography: Orthography) -> dict[str, list[str]]:
    truth = {name: orthography.words(said) for name, said in read_said(path).items()}
    if not any(truth.values()):
        raise InputError(f"{path} holds no words. Give each recording's name, a tab, and what is said.")
    return truth


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--orthography", type=tool.optional_path, help="a prepared text, whose spelling to use"
    )
    parser.add_paths("language", "dir")
    args = parser.parse_args()
    for part in ("audio", "audio.tsv", "test", "test.tsv", "text.*"):
        if not any(args.language.glob(part)):
            raise InputError(
                f"{args.language / part} is missing. Lay the folder out as egs/field/README.md says."
            )
    orthography = Orthography.named(args.orthography) if args.orthography else PLAIN
    for subset in ("audio", "test"):
        write_transcripts(args.dir / subset, read_truth(args.language / f"{subset}.tsv", orthography))


if __name__ == "__main__":
    tool.run(main)
