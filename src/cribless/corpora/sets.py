"""The corpora that the recipes use, as clips ready for a data directory."""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

from cribless.corpora import espeak
from cribless.corpora.debian import Packages
from cribless.corpora.phoneset import pool
from cribless.corpora.prompt import Prompt
from cribless.data.clips import Clip
from cribless.errors import InputError
from cribless.text.textfile import read_lines
from cribless.text.words import BOUNDARY, has_number, split_words

log = logging.getLogger(__name__)

TARGETS = {"czech": "cs", "dutch": "nl", "russian": "ru"}
_TUXPAINT_LANGUAGES = ("be", "bg", "ca", "el", "es", "fr", "ro", "ru")
# The folders that have syllables and an espeak-ng voice, Czech left out.
_KLETTRES_VOICES = {
    code: code for code in ("da", "de", "es", "fr", "hu", "it", "lt", "ml", "nl", "ru", "tn", "uk")
} | {
    "en": "en-us",
    "en_GB": "en",
    "pt_BR": "pt-br",
}
_GAME = "usr/share/games/fillets-ng"
_CALL = re.compile(r'dialog(Id|Str)\(\s*"((?:[^"\\]|\\.)*)"')
_ASTERISK_VOICES = {"en": "en-us", "es": "es-419", "fr": "fr", "it": "it", "ru": "ru"}


def asterisk_prompts(packages: Packages) -> Iterator[Prompt]:
    """The telephone prompts of Asterisk, one speaker to a language."""
    for code, voice in _ASTERISK_VOICES.items():
        name = f"asterisk-core-sounds-{code}"
        listing = packages[name] / f"usr/share/doc/{name}/core-sounds-{code}.txt.gz"
        lines = dict(re.findall(r"^([\w/-]+):\s+(.*)$", "\n".join(read_lines(listing)), re.MULTILINE))
        sounds = next((packages[f"{name}-g722"] / "usr/share/asterisk/sounds").iterdir())
        for path in sorted(sounds.rglob("*.g722")):
            key = str(path.relative_to(sounds).with_suffix(""))
            text = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", " ", lines.get(key, ""))  # Tones and remarks.
            yield Prompt(f"{code}/{key}", path, code, voice, text)


def festvox_prompts(packages: Packages) -> Iterator[Prompt]:
    """The read Russian of the Festival voice msu_ru_nsh."""
    voice = packages["festvox-ru"] / "usr/share/festival/voices/russian/msu_ru_nsh_clunits"
    for line in read_lines(voice / "etc/txt.done.data"):
        if found := re.match(r'\(\s*(\S+)\s+"(.*)"\s*\)', line):
            name, text = found.groups()
            yield Prompt(name, voice / "wav" / f"{name}.wav", "nsh", "ru", text.replace("+", ""))


def _dialogue(level: Path, language: str) -> dict[str, str]:
    lines, clip = {}, ""
    for script in sorted(level.glob(f"*dialogs_{language}.lua")):
        for call, argument in _CALL.findall("\n".join(read_lines(script))):
            if call == "Id":
                clip = argument
            else:
                lines[clip] = re.sub(r"\\(.)", lambda found: " " if found[1] == "n" else found[1], argument)
    return lines


def fillets_prompts(packages: Packages, language: str) -> Iterator[Prompt]:
    """The acted dialogue of the game Fish Fillets NG, in Czech and Dutch.

    A clip is named `<level>/<clip>`. The two fish are speakers `m` and `v`; the bit parts share a third.
    """
    scripts = packages["fillets-ng-data"] / _GAME / "script"
    for level in sorted((packages[f"fillets-ng-data-{language}"] / _GAME / "sound").iterdir()):
        lines = _dialogue(scripts / level.name, language)
        for path in sorted(level.glob(f"**/{language}/*.ogg")):
            role = next((part for part in path.stem.split("-") if part in ("m", "v")), "other")
            yield Prompt(f"{level.name}/{path.stem}", path, role, language, lines.get(path.stem, ""))


def klettres_prompts(packages: Packages) -> Iterator[Prompt]:
    """The syllables and short words of the alphabet tutor KLettres."""
    root = packages["klettres-data"] / "usr/share/klettres"
    for code, voice in _KLETTRES_VOICES.items():
        sounds = ElementTree.parse(root / code / "sounds.xml").iterfind(".//syllables/sound")
        for file, text in {sound.attrib["file"]: sound.attrib["name"] for sound in sounds}.items():
            if (path := root / file).exists():
                yield Prompt(f"{code}/{path.stem}", path, code, voice, text.lower())


def tuxpaint_prompts(packages: Packages) -> Iterator[Prompt]:
    """The spoken descriptions of Tux Paint's stamps."""
    stamps = packages["tuxpaint-stamps-default"] / "usr/share/tuxpaint/stamps"
    for listing in sorted(stamps.rglob("*.txt")):
        lines = {key: text for key, _, text in (line.partition(".utf8=") for line in read_lines(listing))}
        stamp = listing.relative_to(stamps).with_suffix("")
        for code in _TUXPAINT_LANGUAGES:
            if (path := stamps / f"{stamp}_desc_{code}.ogg").exists():
                yield Prompt(f"{code}/{stamp}", path, code, code, lines.get(code, ""))


def target_language(name: str) -> str:
    """The code of a language that is given by its name or its code."""
    code = TARGETS.get(name.lower(), name.lower())
    if code not in TARGETS.values():
        raise InputError(f"There is no corpus of '{name}'. Choose czech (cs), dutch (nl) or russian (ru).")
    return code


def transcribed(prompts: Iterable[Prompt], corpus: str) -> list[Prompt]:
    """Digits do not say how they were spoken, so a line with any is no transcript."""
    every = list(prompts)
    kept = [p for p in every if (words := split_words(p.text)) and not any(map(has_number, words))]
    log.info(
        "%s: left out %d of %d clips with no transcript or with digits",
        corpus,
        len(every) - len(kept),
        len(every),
    )
    return kept


def pooled_units(texts: list[str], voice: str) -> Iterator[list[str]]:
    """Each text as pooled phones, with a boundary after each word."""
    for words in espeak.pronounce(texts, voice):
        pooled = filter(None, (pool(word, voice) for word in words))
        yield [unit for word in pooled for unit in (*word, BOUNDARY)]


def _with_phones(prompts: list[Prompt]) -> Iterator[Clip]:
    by_language = defaultdict(list)
    for prompt in prompts:
        by_language[prompt.language].append(prompt)
    for voice, group in by_language.items():
        for prompt, units in zip(group, pooled_units([p.text for p in group], voice), strict=True):
            yield Clip(prompt.name, prompt.path, prompt.speaker, units)


def source_prompts(packages: Packages, leave_out: str = "") -> Iterator[Prompt]:
    """The universal recogniser's training speech.

    None of it is Czech or Slovak, nor in the language whose code is `leave_out`.
    """
    corpora = {
        "asterisk": asterisk_prompts(packages),
        "festvox": festvox_prompts(packages),
        "fillets": fillets_prompts(packages, "nl"),
        "klettres": klettres_prompts(packages),
        "tuxpaint": tuxpaint_prompts(packages),
    }
    for corpus, prompts in corpora.items():
        wanted = (p for p in prompts if p.language.partition("-")[0] != leave_out)
        for prompt in transcribed(wanted, corpus):
            yield replace(prompt, name=f"{corpus}/{prompt.name}", speaker=f"{corpus}/{prompt.speaker}")


def source_clips(packages: Packages, leave_out: str = "") -> Iterator[Clip]:
    """The source languages' speech, labelled with pooled phones."""
    return _with_phones(list(source_prompts(packages, leave_out)))


def target_prompts(packages: Packages, language: str, subset: str) -> list[Prompt]:
    """Whole levels of the game go to one set, so that no scene is heard in both training and test."""

    def chosen(prompt: Prompt) -> str:
        digest = hashlib.md5(prompt.name.partition("/")[0].encode(), usedforsecurity=False).hexdigest()
        return {0: "test", 1: "dev"}.get(int(digest, 16) % 6, "train")

    prompts = festvox_prompts(packages) if language == "ru" else fillets_prompts(packages, language)
    return [prompt for prompt in prompts if chosen(prompt) == subset]


def target_clips(packages: Packages, language: str, subset: str, phones: bool = False) -> list[Clip]:
    """The `train` set comes without its transcripts. `dev` and `test` have words, or pooled phones."""
    prompts = target_prompts(packages, language, subset)
    if subset == "train":
        return [Clip(p.name, p.path, p.speaker) for p in prompts]
    prompts = transcribed(prompts, subset)
    if phones:
        return [
            replace(c, tokens=[p for p in c.tokens or [] if p != BOUNDARY]) for c in _with_phones(prompts)
        ]
    return [Clip(p.name, p.path, p.speaker, split_words(p.text)) for p in prompts]


@dataclass(frozen=True)
class Reference:
    """What was said: the words, and each word's phones in espeak-ng's own set and in the pooled one."""

    words: list[str]
    phones: list[list[str]]
    pooled: list[list[str]]


def reference(text: str, spoken: list[list[str]], voice: str) -> Reference:
    """From espeak-ng's pronunciation of the text."""
    phones = [[bare for phone in word if (bare := phone.strip("ˈˌ"))] for word in spoken]
    return Reference(split_words(text), phones, [pool(word, voice) for word in spoken])


def references(packages: Packages, language: str, subset: str) -> dict[str, Reference]:
    """For scoring, and for the systems that are told the truth."""
    prompts = transcribed(target_prompts(packages, language, subset), subset)
    return {
        prompt.name: reference(prompt.text, words, language)
        for prompt, words in zip(prompts, espeak.pronounce([p.text for p in prompts], language), strict=True)
    }
