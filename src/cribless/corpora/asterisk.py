"""The telephone prompts of Asterisk, one speaker to a language."""

import re
from collections.abc import Iterator

from cribless.corpora.debian import Packages
from cribless.corpora.prompt import Prompt
from cribless.text.textfile import read_lines

_VOICES = {"en": "en-us", "es": "es-419", "fr": "fr", "it": "it", "ru": "ru"}


def prompts(packages: Packages) -> Iterator[Prompt]:
    for code, voice in _VOICES.items():
        name = f"asterisk-core-sounds-{code}"
        listing = packages[name] / f"usr/share/doc/{name}/core-sounds-{code}.txt.gz"
        lines = dict(re.findall(r"^([\w/-]+):\s+(.*)$", "\n".join(read_lines(listing)), re.MULTILINE))
        sounds = next((packages[f"{name}-g722"] / "usr/share/asterisk/sounds").iterdir())
        for path in sorted(sounds.rglob("*.g722")):
            key = str(path.relative_to(sounds).with_suffix(""))
            text = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", " ", lines.get(key, ""))  # Tones and remarks.
            yield Prompt(f"{code}/{key}", path, code, voice, text)
