"""The corpora that the recipes use, as clips ready for a data directory."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from cribless.corpora import asterisk, espeak, festvox, fillets, klettres, tuxpaint
from cribless.corpora.debian import Packages
from cribless.corpora.phoneset import pool
from cribless.corpora.prompt import Prompt
from cribless.data.clips import Clip
from cribless.errors import InputError
from cribless.text.words import BOUNDARY, has_number, split_words

log = logging.getLogger(__name__)

TARGETS = {"czech": "cs", "dutch": "nl", "russian": "ru"}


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
        "asterisk": asterisk.prompts(packages),
        "festvox": festvox.prompts(packages),
        "fillets": fillets.prompts(packages, "nl"),
        "klettres": klettres.prompts(packages),
        "tuxpaint": tuxpaint.prompts(packages),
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

    prompts = festvox.prompts(packages) if language == "ru" else fillets.prompts(packages, language)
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
