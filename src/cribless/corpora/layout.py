"""What the readers of published corpora share: finding a language's folder, and holding speakers out."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import langcodes

from cribless.errors import InputError

SUBSETS = ("train", "dev", "test")


def language_of(code: str) -> str:
    """One code for all the ways to write a language, such as `sw` for `swh` and `sw_ke`. Empty for none."""
    try:
        return langcodes.Language.get(code).prefer_macrolanguage().language or ""
    except ValueError:
        return ""


def find_folder(root: Path, depth: int, fits: Callable[[Path], bool], wanted: str) -> Path:
    """The one folder that fits: `root`, or the nearest one at most `depth` levels below it."""
    level = [root]
    for below in range(depth + 1):
        if below:
            level = [path for above in level for path in sorted(above.glob("[!.]*")) if path.is_dir()]
        found = list(filter(fits, level))
        if len(found) > 1:
            raise InputError(f"both {found[0]} and {found[1]} hold {wanted}. Name the folder of one.")
        if found:
            return found[0]
    raise InputError(f"{root} does not hold {wanted}. Check the folder and the language's code.")


def digest(name: str) -> int:
    return int(hashlib.md5(name.encode(), usedforsecurity=False).hexdigest(), 16)


def subset_of(speaker: str) -> str:
    """Where a corpus has no division of its own: a tenth of the speakers for test, and a tenth for dev."""
    return {0: "test", 1: "dev"}.get(digest(speaker) % 10, "train")
