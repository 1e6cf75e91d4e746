"""A corpus that the user has, in one of the published layouts, named as `layout:language:folder`."""

import logging
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cribless.audio.reading import stated_seconds
from cribless.corpora import babel, commonvoice, field_folder, globalphone, voxforge
from cribless.corpora.archives import unpacked
from cribless.corpora.layout import SUBSETS, digest, find_folder, language_of
from cribless.corpora.prompt import Prompt
from cribless.data.names import encode_name
from cribless.errors import InputError
from cribless.text.textfile import read_lines, read_table

log = logging.getLogger(__name__)

FORM = "layout:language:folder, or with at most so many hours to train on, layout:language:20h:folder"


def _fleurs(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    """FLEURS (Conneau et al., 2022): `<locale>/{train,dev,test}.tsv`, and the WAV files in `audio`.

    A line has a sentence's number, which its readers share, a file, the text, and four cells more.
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


def _librispeech_parts(folder: Path, subset: str) -> list[Path]:
    return [part for part in sorted(folder.glob(f"{subset}-*")) if part.is_dir()]


def _librispeech(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    """LibriSpeech (Panayotov et al., 2015): `<part>/<speaker>/<chapter>/`, with FLAC files and a listing.

    It takes all the training parts that are there. For dev and test, the clean part, or else the other.
    """
    if language_of(language) != "en":
        raise InputError(f"LibriSpeech is English, not '{language}'. Write librispeech:en:{root}.")
    wanted = "an unpacked part of LibriSpeech, such as train-clean-100"
    folder = find_folder(
        root, 1, lambda here: any(_librispeech_parts(here, name) for name in SUBSETS), wanted
    )
    for part in _librispeech_parts(folder, subset)[: None if subset == "train" else 1]:
        for listing in sorted(part.glob("*/*/[0-9]*.trans.txt")):
            for name, text in read_table(listing).items():
                yield Prompt(name, listing.with_name(f"{name}.flac"), name.partition("-")[0], language, text)


LAYOUTS: dict[str, Callable[[Path, str, str], Iterator[Prompt]]] = {
    "babel": babel.prompts,
    "commonvoice": commonvoice.prompts,
    "field": field_folder.prompts,
    "fleurs": _fleurs,
    "globalphone": globalphone.prompts,
    "librispeech": _librispeech,
    "voxforge": voxforge.prompts,
}


@dataclass(frozen=True)
class Corpus:
    layout: str
    language: str  # espeak-ng's code, if it is to pronounce the words.
    folder: Path
    hours: float = math.inf  # Of the training set, at most.

    def __str__(self) -> str:
        return f"{self.layout}:{self.language}"

    def prompts(self, subset: str) -> list[Prompt]:
        """Empty if the corpus lacks the set."""
        every = list(LAYOUTS[self.layout](self.folder, self.language, subset))
        once = list({prompt.name: prompt for prompt in every}.values())
        if len(once) < len(every):
            log.info("%s %s: left out %d repeated entries", self, subset, len(every) - len(once))
        if subset != "train" or self.hours == math.inf:
            return once
        kept, left = [], 3600 * self.hours
        for prompt in sorted(once, key=lambda p: digest(p.recording or p.name)):
            whole = prompt.end == math.inf
            left -= stated_seconds(globalphone.playable(prompt.path)) if whole else prompt.end - prompt.start
            if left < 0:
                break
            kept.append(prompt)
        log.info(
            "%s train: left out %d of %d clips, for %g hours",
            self,
            len(once) - len(kept),
            len(once),
            self.hours,
        )
        return kept


def parse_corpus(written: str) -> Corpus:
    if not (found := re.fullmatch(r"([^:]+):([^:]+):(?:(\d*\.?\d+)h:)?(.+)", written)):
        raise InputError(f"'{written}' names no corpus. Write {FORM}.")
    layout, language, hours, folder = found.groups()
    if layout not in LAYOUTS:
        raise InputError(f"'{written}': there is no layout '{layout}'. Choose from {', '.join(LAYOUTS)}.")
    if not language_of(language):
        raise InputError(f"'{written}': '{language}' is no language's code. Write one such as cs or pt-br.")
    if not (path := Path(folder).expanduser().absolute()).is_dir():
        raise InputError(f"there is no folder {folder}. Check the path in '{written}'.")
    return Corpus(layout, language.lower(), path, float(hours or math.inf))


def without_language(corpora: list[Corpus], *codes: str) -> list[Corpus]:
    """The corpora in none of these languages."""
    barred = set(map(language_of, filter(None, codes)))
    for corpus in (corpus for corpus in corpora if language_of(corpus.language) in barred):
        log.info("Left %s out of the sources, since its language is the target", corpus)
    kept = [corpus for corpus in corpora if language_of(corpus.language) not in barred]
    if corpora and not kept:
        raise InputError("every source is in the target's language. Give --source-corpus another language.")
    return kept
