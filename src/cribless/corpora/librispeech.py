"""LibriSpeech (Panayotov et al., 2015): `<part>/<speaker>/<chapter>/`, with FLAC files and a `.trans.txt`."""

from collections.abc import Iterator
from pathlib import Path

from cribless.corpora.layout import SUBSETS, find_folder, language_of
from cribless.corpora.prompt import Prompt
from cribless.errors import InputError
from cribless.text.textfile import read_table


def _parts(folder: Path, subset: str) -> list[Path]:
    return [part for part in sorted(folder.glob(f"{subset}-*")) if part.is_dir()]


def prompts(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    """All the training parts that are there. For dev and test, the clean part, or else the other."""
    if language_of(language) != "en":
        raise InputError(f"LibriSpeech is English, not '{language}'. Write librispeech:en:{root}.")
    wanted = "an unpacked part of LibriSpeech, such as train-clean-100"
    folder = find_folder(root, 1, lambda here: any(_parts(here, name) for name in SUBSETS), wanted)
    for part in _parts(folder, subset)[: None if subset == "train" else 1]:
        for listing in sorted(part.glob("*/*/[0-9]*.trans.txt")):
            for name, text in read_table(listing).items():
                yield Prompt(name, listing.with_name(f"{name}.flac"), name.partition("-")[0], language, text)
