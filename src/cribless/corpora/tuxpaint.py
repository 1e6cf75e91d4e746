"""The spoken descriptions of Tux Paint's stamps."""

from collections.abc import Iterator

from cribless.corpora.debian import Packages
from cribless.corpora.prompt import Prompt
from cribless.text.textfile import read_lines

_LANGUAGES = ("be", "bg", "ca", "el", "es", "fr", "ro", "ru")


def prompts(packages: Packages) -> Iterator[Prompt]:
    stamps = packages["tuxpaint-stamps-default"] / "usr/share/tuxpaint/stamps"
    for listing in sorted(stamps.rglob("*.txt")):
        lines = {key: text for key, _, text in (line.partition(".utf8=") for line in read_lines(listing))}
        stamp = listing.relative_to(stamps).with_suffix("")
        for code in _LANGUAGES:
            if (path := stamps / f"{stamp}_desc_{code}.ogg").exists():
                yield Prompt(f"{code}/{stamp}", path, code, code, lines.get(code, ""))
