"""The syllables and short words of the alphabet tutor KLettres."""

from collections.abc import Iterator
from xml.etree import ElementTree

from cribless.corpora.debian import Packages
from cribless.corpora.prompt import Prompt

# The folders that have syllables and an espeak-ng voice, Czech left out.
_VOICES = {
    code: code for code in ("da", "de", "es", "fr", "hu", "it", "lt", "ml", "nl", "ru", "tn", "uk")
} | {
    "en": "en-us",
    "en_GB": "en",
    "pt_BR": "pt-br",
}


def prompts(packages: Packages) -> Iterator[Prompt]:
    root = packages["klettres-data"] / "usr/share/klettres"
    for code, voice in _VOICES.items():
        sounds = ElementTree.parse(root / code / "sounds.xml").iterfind(".//syllables/sound")
        for file, text in {sound.attrib["file"]: sound.attrib["name"] for sound in sounds}.items():
            if (path := root / file).exists():
                yield Prompt(f"{code}/{path.stem}", path, code, voice, text.lower())
