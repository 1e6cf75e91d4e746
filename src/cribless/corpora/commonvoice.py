"""Mozilla's Common Voice: `<locale>/{train,dev,test}.tsv`, and `<locale>/clips`."""

from collections.abc import Iterator
from pathlib import Path

from cribless.corpora.layout import find_folder, language_of
from cribless.corpora.prompt import Prompt
from cribless.corpora.repositories import Repository
from cribless.data.names import encode_name
from cribless.errors import InputError
from cribless.text.textfile import read_lines

_COLUMNS = ("client_id", "path", "sentence")
_SPEAKER_DIGITS = 16  # Of 128.
# Up to 100 validated clips of each locale of release 6.1.
SAMPLE = Repository(
    "omnilingo/rsample-100-cv-corpus-6.1-2020-12-11", "6785f863fec9770151abfe50a5e3e3787fd20ba2"
)
# Where espeak-ng's code is not the locale's language. It has no Luganda, which is spelt much as Swahili is.
_VOICES = {"en": "en-us", "zh-CN": "cmn", "zh-TW": "cmn", "zh-HK": "yue", "lg": "sw"}


def locales(root: Path) -> list[Path]:
    """The folder of each locale that has validated clips."""
    if not (found := sorted(listing.parent for listing in root.glob("*/validated.tsv"))):
        raise InputError(f"{root} has no <locale>/validated.tsv. Give the folder of Common Voice's locales.")
    return found


def voice_of(locale: str) -> str:
    """The code that espeak-ng has for it, if it has the language at all."""
    return _VOICES.get(locale, locale.partition("-")[0])


def prompts(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    """Only tabs divide the cells: a quotation mark is text, and often has no partner."""

    def fits(here: Path) -> bool:
        return (here / "clips").is_dir() and (here == root or language_of(here.name) == language_of(language))

    folder = find_folder(root, 2, fits, f"Common Voice's {language}/clips")
    path = folder / f"{subset}.tsv"
    if not path.exists():
        return
    header, *rows = (line.split("\t") for line in read_lines(path) or [""])
    if missing := [name for name in _COLUMNS if name not in header]:
        raise InputError(f"{path}, line 1: there is no column '{missing[0]}'. Unpack the file again.")
    places = [header.index(name) for name in _COLUMNS]
    for number, cells in enumerate(rows, 2):
        if len(cells) > max(places):
            client, file, text = (cells[place] for place in places)
            name = file.removesuffix(".mp3")
            sound = folder / "clips" / (file if "." in file else f"{file}.mp3")
            yield Prompt(
                encode_name(name), sound, encode_name(client[:_SPEAKER_DIGITS] or name), language, text
            )
        elif any(cells):
            raise InputError(f"{path}, line {number}: cells are missing. Mend the line, or delete it.")
