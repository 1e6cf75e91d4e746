"""Czech, Dutch and Russian text that has nothing to do with the recordings."""

import gettext
import html
import re
from collections.abc import Callable, Iterator

import wordfreq

from cribless.corpora.debian import Packages
from cribless.text.textfile import read_lines
from cribless.text.words import split_words

# The campaigns with most text for their download size.
_CAMPAIGNS = "did dm dw ei httt l low nr sof sota sotbe thot trow tsg ttb utbs"
_MANUALS = {
    "debian-faq-{}": "*.html",
    "debian-edu-doc-{}": "*bookworm*.html",
    "libreoffice-help-{}": "guide/*.html",
}
# By name, a package and its pages. Much of the handbook is still in English.
CZECH_PAGES = {
    "office": ("libreoffice-help-cs", "guide/*.html"),
    "installing": ("installation-guide-amd64", "cs/*.html"),
    "handbook": ("debian-handbook", "cs-CZ/*.html"),
}


def fortunes(packages: Packages, language: str) -> Iterator[str]:
    """Quotations and sayings, one to a paragraph, without their attributions or the Slovak file."""
    for path in sorted((packages[f"fortunes-{language}"] / "usr/share/games/fortunes" / language).iterdir()):
        if path.suffix not in (".dat", ".u8") and not path.name.endswith("-sk"):
            lines = [line for line in read_lines(path) if not line.lstrip().startswith("--")]
            yield from re.split(r"^%$", "\n".join(lines), flags=re.MULTILINE)


def wesnoth(packages: Packages, language: str) -> Iterator[str]:
    """The translated dialogue of Battle for Wesnoth's campaigns."""
    for campaign in _CAMPAIGNS.split():
        for path in sorted(packages[f"wesnoth-1.16-{campaign}"].glob(f"**/{language}/LC_MESSAGES/*.mo")):
            with path.open("rb") as file:
                catalogue: dict[str, str] = vars(gettext.GNUTranslations(file))["_catalog"]
            for original, message in catalogue.items():
                if original and re.search(r"[.!?]", message):  # The rest are names and labels.
                    yield re.sub(r"<[^>]*>|\$[\w.\[\]]*\w\|?", " ", message)


def manuals(packages: Packages, language: str) -> Iterator[str]:
    """The sentences of software manuals, once each, without those left in English."""
    own, english = wordfreq.get_frequency_dict(language), wordfreq.get_frequency_dict("en")
    seen = set()
    for package, pattern in _MANUALS.items():
        for path in sorted(packages[package.format(language)].rglob(pattern)):
            for markup in re.findall(r"<p\b[^>]*>(.*?)</p>", " ".join(read_lines(path))):
                text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())
                for sentence in re.split(r"(?<=[.!?]) ", text):
                    native = [own.get(word, 0) > english.get(word, 0) for word in split_words(sentence)]
                    if (
                        sentence not in seen
                        and sentence.endswith(tuple(".!?"))
                        and sum(native) > 0.75 * len(native)
                    ):
                        seen.add(sentence)
                        yield sentence


SOURCES: dict[str, list[Callable[[Packages, str], Iterator[str]]]] = {
    "cs": [fortunes, wesnoth],
    "nl": [manuals, wesnoth],
    "ru": [fortunes, wesnoth],
}


def word_counts(language: str, size: int) -> Iterator[tuple[str, int]]:
    """The commonest words, with their counts in a billion."""
    frequencies = wordfreq.get_frequency_dict(language)
    for word in wordfreq.top_n_list(language, size):
        yield word, round(frequencies[word] * 1e9)
