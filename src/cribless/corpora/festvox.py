"""The read Russian of the Festival voice msu_ru_nsh."""

import re
from collections.abc import Iterator

from cribless.corpora.debian import Packages
from cribless.corpora.prompt import Prompt
from cribless.text.textfile import read_lines


def prompts(packages: Packages) -> Iterator[Prompt]:
    voice = packages["festvox-ru"] / "usr/share/festival/voices/russian/msu_ru_nsh_clunits"
    for line in read_lines(voice / "etc/txt.done.data"):
        if found := re.match(r'\(\s*(\S+)\s+"(.*)"\s*\)', line):
            name, text = found.groups()
            yield Prompt(name, voice / "wav" / f"{name}.wav", "nsh", "ru", text.replace("+", ""))
