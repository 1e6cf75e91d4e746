"""Czech text that has nothing to do with the Czech recordings."""

import gettext
import re
from collections.abc import Iterator

import wordfreq

from cribless.corpora.debian import Packages
from cribless.data.textfile import read_lines

# The campaigns with most Czech for their download size.
_CAMPAIGNS = (
    "did",
    "dm",
    "dw",
    "ei",
    "httt",
    "l",
    "low",
    "nr",
    "sof",
    "sota",
    "sotbe",
    "thot",
    "trow",
    "tsg",
    "ttb",
    "utbs",
)


def fortunes(packages: Packages) -> Iterator[str]:
    """Quotations and sayings, one to a paragraph, without their attributions."""
    for path in sorted((packages["fortunes-cs"] / "usr/share/games/fortunes/cs").iterdir()):
        if not path.suffix and not path.name.endswith("-sk"):
            lines = [line for line in read_lines(path) if not line.lstrip().startswith("--")]
            yield from re.split(r"^%$", "\n".join(lines), flags=re.MULTILINE)


def wesnoth(packages: Packages) -> Iterator[str]:
    """The translated dialogue of Battle for Wesnoth's campaigns."""
    for campaign in _CAMPAIGNS:
        for path in sorted(packages[f"wesnoth-1.16-{campaign}"].glob("**/cs/LC_MESSAGES/*.mo")):
            with path.open("rb") as file:
                catalogue: dict[str, str] = vars(gettext.GNUTranslations(file))["_catalog"]
            for original, message in catalogue.items():
                if original and re.search(r"[.!?]", message):  # The rest are names and labels.
                    yield re.sub(r"<[^>]*>|\$[\w.\[\]]*\w\|?", " ", message)


def word_counts(size: int) -> Iterator[tuple[str, int]]:
    """The commonest words, with their counts in a billion."""
    frequencies = wordfreq.get_frequency_dict("cs")
    for word in wordfreq.top_n_list("cs", size):
        yield word, round(frequencies[word] * 1e9)
