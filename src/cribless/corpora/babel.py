"""A language pack of IARPA BABEL: `conversational/{training,dev}/{audio,transcription}`, and its lexicon."""

import logging
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from cribless.corpora.ipa import from_xsampa
from cribless.corpora.layout import find_folder, language_of, subset_of
from cribless.corpora.prompt import Prompt
from cribless.errors import InputError
from cribless.text.textfile import read_lines
from cribless.text.words import fold

log = logging.getLogger(__name__)

# By the code of ISO 639-3, the number in the names of a pack's files.
PACKS = {
    code: 100 * period + place
    for period, codes in enumerate(
        (
            "yue asm ben pus tur tgl vie",
            "hat swh lao tam kmr zul tpi",
            "ceb kaz tel lit grn ibo amh",
            "mon jav luo kat",
        ),
        1,
    )
    for place, code in enumerate(codes.split(), 1)
}
_NAME = re.compile(r"BABEL_[^_]+_\d+_(\d+)_.*_(inLine|outLine)")
_TIME = re.compile(r"\s*\[(\d+\.?\d*)\]\s*")
_UNWRITTEN = re.compile(r"\(\(\s*\)\)|<(?:foreign|overlap|prompt)>")  # Speech with no words given for it.
_NOT_A_PHONE = re.compile(r'[.#"%]|_.*')  # Syllable and word breaks, stress, and tones.


def pack_code(language: str) -> str:
    """The language's code of ISO 639-3."""
    for code in PACKS:
        if language_of(code) == language_of(language):
            return code
    raise InputError(f"BABEL has no language '{language}'. Choose from {' '.join(PACKS)}.")


def _pack(root: Path, language: str) -> Path:
    files = f"conversational/*/transcription/BABEL_*_{PACKS[pack_code(language)]}_?????_*.txt"
    return find_folder(root, 4, lambda here: any(here.glob(files)), files) / "conversational"


def _stretches(path: Path) -> Iterator[tuple[float, float, str]]:
    """What stands between each time and the next."""
    start, text = None, ""
    for number, line in enumerate(read_lines(path, "utf-8"), 1):
        if not (time := _TIME.fullmatch(line)):
            text += f" {line}"
            continue
        end = float(time[1])
        if start is not None and end < start:
            raise InputError(f"{path}, line {number}: the time goes back. Correct it, or remove the file.")
        if start is not None and end > start:
            yield start, end, text
        start, text = end, ""


def prompts(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    """The evaluation set is not published. So the pack's dev is test, and dev is held out of its training."""
    folder, silent = _pack(root, language) / ("dev" if subset == "test" else "training"), 0
    for path in sorted(folder.glob("transcription/BABEL_*.txt")):
        if not (name := _NAME.fullmatch(path.stem)):
            raise InputError(f"{path} is not named as a side of a call is. Restore its name, or remove it.")
        if subset != "test" and (subset_of(name[1]) == "dev") != (subset == "dev"):
            continue
        sound = folder / "audio" / f"{path.stem}.wav"
        sound = sound if sound.exists() else sound.with_suffix(".sph")
        for start, end, written in _stretches(path):
            words = re.sub(r"<[^<>]*>|[*~]", " ", written).split()
            if not (words or _UNWRITTEN.search(written)):
                silent += 1
                continue
            text = "" if _UNWRITTEN.search(written) else " ".join(words)
            utterance, speaker = f"{path.stem}_{round(1000 * start):07d}", f"{name[1]}_{name[2]}"
            yield Prompt(utterance, sound, speaker, language, text, path.stem, start, end)
    log.info("babel:%s %s: left out %d stretches with no speech", language, subset, silent)


@cache
def lexicon(root: Path, language: str) -> dict[str, list[list[str]]]:
    """Each folded word's pronunciations, in the IPA, without stress or tone."""
    path = _pack(root, language) / "reference_materials/lexicon.txt"
    rows = {
        n: line.rstrip().split("\t") for n, line in enumerate(read_lines(path, "utf-8"), 1) if line.strip()
    }
    # In a script other than the Latin, a romanised spelling comes between the word and its phones.
    first = 1 + (sum(len(row) > 2 and " " not in row[1] for row in rows.values()) > len(rows) / 2)
    entries: dict[str, list[list[str]]] = {}
    for number, row in rows.items():
        if len(row) < 2:
            raise InputError(f"{path}, line {number}: there are no phones. Write them after a tab.")
        for written in row[first:] if not row[0].startswith("<") else ():
            symbols = (re.sub("_[FR]$", "", s) for s in written.split() if not _NOT_A_PHONE.fullmatch(s))
            if phones := list(filter(None, map(from_xsampa, symbols))):
                said = entries.setdefault(fold(row[0]), [])
                said += [phones] * (phones not in said)
    return entries
