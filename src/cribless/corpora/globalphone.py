"""GlobalPhone (Schultz, Vu and Schlippe, 2013): `adc/001/CZ001_1.adc.shn` and `trl/CZ001.trl`."""

import re
from collections.abc import Iterator
from pathlib import Path

from cribless.corpora.archives import cached
from cribless.corpora.layout import find_folder, language_of, subset_of
from cribless.corpora.prompt import Prompt
from cribless.corpora.shorten import as_wav
from cribless.errors import InputError
from cribless.files import atomic
from cribless.text.textfile import read_lines

# By language: the prefix of its files, and the encoding of those that are not UTF-8.
_LANGUAGES = {
    "bg": ("BG", "utf-8"),
    "cs": ("CZ", "iso-8859-2"),
    "de": ("GE", "iso-8859-1"),
    "es": ("SP", "iso-8859-1"),
    "fr": ("FR", "iso-8859-1"),
    "ha": ("HA", "utf-8"),
    "hr": ("CR", "iso-8859-2"),
    "ja": ("JA", "euc-jp"),
    "ko": ("KO", "euc-kr"),
    "pl": ("PL", "utf-8"),
    "pt": ("PO", "iso-8859-1"),
    "ru": ("RU", "koi8-r"),
    "sv": ("SW", "iso-8859-1"),
    "sw": ("SA", "utf-8"),
    "th": ("TH", "utf-8"),
    "tr": ("TU", "iso-8859-9"),
    "uk": ("UA", "utf-8"),
    "vi": ("VN", "utf-8"),
    "zh": ("CH", "gb18030"),
}
# The customary speakers of dev and of test, which Kaldi's recipe has too.
_HELD_OUT = {
    "BG": ([51, 55, 58, 84, 90, 100, 106], [40, 59, 63, 68, 95, 109, 110]),
    "CH": ([*range(28, 33), *range(39, 45)], [*range(80, 90)]),
    "CR": ([33, 34, 35, 36, 46, 48, 51, 53, 54, 57], [*range(37, 46), 47]),
    "CZ": ([*range(83, 102, 2)], [*range(84, 103, 2)]),
    "FR": ([*range(82, 90)], [*range(91, 99)]),
    "GE": ([1, 2, 3, 4, 8, 10], [18, 20, 21, 26, 29, 73]),
    "KO": ([6, 12, 25, 40, 45, 61, 84, 86, 91, 98], [19, 29, 32, 42, 51, 64, 69, 80, 82, 88]),
    "PL": ([5, 11, 12, 30, 40, 41, 46, 63, 90, 97], [1, 4, 9, 23, 31, 33, 43, 44, 50, 98]),
    "PO": ([64, 65, 72, 73, 102, 103, 104, 132, 133, 134], [*range(135, 140), 142, 143, 312]),
    "RU": ([5, 33, 42, 65, 78, 97, 103, 106, 110, 122], [2, 27, 36, 63, 69, 92, 102, 104, 109, 112]),
    "SP": ([*range(1, 11)], [*range(11, 19)]),
    "SW": ([*range(45, 50), *range(66, 70)], [*range(40, 45), *range(60, 65)]),
    "TH": ([23, 25, 28, 37, 45, 61, 73, 85], [*range(101, 109)]),
    "TU": ([1, 2, 3, 5, 6, 8, 13, 14, 15, 16, 19], [25, 30, 31, 32, 37, 39, 41, 46, 56, 63]),
    "VN": ([*range(200, 210)], [92, 94, 96, 98, 102, 103, 106, 107, 110, 113]),
}
_AUDIO = re.compile(r"(([A-Z]{2})(\d+))_(\d+)\.(?:adc|adc\.shn|(?:adc\.)?wav)")


def _subset(prefix: str, number: int) -> str:
    if prefix not in _HELD_OUT:
        return subset_of(f"{prefix}{number}")
    dev, test = _HELD_OUT[prefix]
    return "dev" if number in dev else "test" if number in test else "train"


def _transcripts(path: Path, encoding: str) -> dict[int, str]:
    """A line such as `; 12:` opens an utterance. Other lines with a semicolon first are remarks."""
    said: dict[int, str] = {}
    number = None
    for line in read_lines(path, encoding) if path.is_file() else ():
        if opening := re.match(r";\s*(\d+)\s*:", line):
            number = int(opening[1])
        elif number is not None and not line.startswith(";"):
            said[number] = f"{said.get(number, '')} {re.sub(r'<[^<>]*>', ' ', line)}"
    return said


def prompts(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    if language_of(language) not in _LANGUAGES:
        raise InputError(f"'{language}' is not read from GlobalPhone. Choose from {' '.join(_LANGUAGES)}.")
    prefix, encoding = _LANGUAGES[language_of(language)]
    wanted = f"GlobalPhone's adc and trl/{prefix}*.trl"
    folder = find_folder(root, 2, lambda here: any(here.glob(f"trl/{prefix}*.trl")), wanted)
    for speakers_folder in sorted(folder.glob("adc/*")):
        # Of a recording in several forms, the WAV file comes last and stays.
        matches = filter(None, (_AUDIO.fullmatch(path.name) for path in sorted(speakers_folder.glob("*"))))
        files = {(m[1], int(m[4])): m[0] for m in matches if _subset(prefix, int(m[3])) == subset}
        said = {s: _transcripts(folder / "trl" / f"{s}.trl", encoding) for s in {s for s, _ in files}}
        for (speaker, number), file in files.items():
            text = said[speaker].get(number, "")
            yield Prompt(f"{speaker}_{number}", speakers_folder / file, speaker, language, text)


def playable(path: Path) -> Path:
    """A WAV copy in the cache, of audio with no header. Any other file, or a damaged one, stays itself."""
    if not path.name.endswith((".adc", ".adc.shn")) or not path.is_file():
        return path
    copy = cached(path).with_suffix(".wav")
    if not copy.exists():
        if not (content := as_wav(path.read_bytes(), compressed=path.suffix == ".shn")):
            return path
        with atomic(copy) as scratch:
            scratch.write_bytes(content)
    return copy
