"""FLEURS (Conneau et al., 2022): `<locale>/{train,dev,test}.tsv`, and each set's WAV files in `audio`."""

from collections.abc import Iterator
from pathlib import Path

from cribless.corpora.archives import unpacked
from cribless.corpora.layout import find_folder, language_of
from cribless.corpora.prompt import Prompt
from cribless.data.names import encode_name
from cribless.errors import InputError
from cribless.text.textfile import read_lines


def prompts(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    """A line has a sentence's number, which its readers share, a file, the text, and four cells more.

    No speaker is named, so each recording is its own.
    """

    def fits(here: Path) -> bool:
        return (here / "audio").is_dir() and (here == root or language_of(here.name) == language_of(language))

    folder = find_folder(root, 2, fits, f"FLEURS's {language}_*/audio")
    path, sounds = folder / f"{subset}.tsv", folder / "audio" / subset
    if not path.exists():
        return
    if not sounds.is_dir():
        if not (archive := sounds.with_suffix(".tar.gz")).is_file():
            raise InputError(f"there is neither {sounds} nor {archive}. Download the set's audio.")
        sounds = unpacked(archive) / subset
    for number, line in enumerate(read_lines(path), 1):
        cells = line.split("\t")
        if len(cells) > 2 and cells[1].endswith(".wav"):
            name = encode_name(cells[1].removesuffix(".wav"))
            yield Prompt(name, sounds / cells[1], name, language, cells[2])
        elif line.strip():
            raise InputError(
                f"{path}, line {number}: not a number, a WAV file and a text, with tabs between and no "
                "header. Download the file again."
            )
