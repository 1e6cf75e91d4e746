"""A corpus that the user has, in one of the published layouts, named as `layout:language:folder`."""

import logging
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cribless.audio.reading import stated_seconds
from cribless.corpora import babel, commonvoice, field_folder, fleurs, globalphone, librispeech, voxforge
from cribless.corpora.layout import digest, language_of
from cribless.corpora.prompt import Prompt
from cribless.errors import InputError

log = logging.getLogger(__name__)

LAYOUTS: dict[str, Callable[[Path, str, str], Iterator[Prompt]]] = {
    "babel": babel.prompts,
    "commonvoice": commonvoice.prompts,
    "field": field_folder.prompts,
    "fleurs": fleurs.prompts,
    "globalphone": globalphone.prompts,
    "librispeech": librispeech.prompts,
    "voxforge": voxforge.prompts,
}
FORM = "layout:language:folder, or with at most so many hours to train on, layout:language:20h:folder"


@dataclass(frozen=True)
class Corpus:
    layout: str
    language: str  # espeak-ng's code, if it is to pronounce the words.
    folder: Path
    hours: float = math.inf  # Of the training set, at most.

    def __str__(self) -> str:
        return f"{self.layout}:{self.language}"

    def prompts(self, subset: str) -> list[Prompt]:
        """Empty if the corpus lacks the set."""
        every = list(LAYOUTS[self.layout](self.folder, self.language, subset))
        once = list({prompt.name: prompt for prompt in every}.values())
        if len(once) < len(every):
            log.info("%s %s: left out %d repeated entries", self, subset, len(every) - len(once))
        if subset != "train" or self.hours == math.inf:
            return once
        kept, left = [], 3600 * self.hours
        for prompt in sorted(once, key=lambda p: digest(p.recording or p.name)):
            whole = prompt.end == math.inf
            left -= stated_seconds(globalphone.playable(prompt.path)) if whole else prompt.end - prompt.start
            if left < 0:
                break
            kept.append(prompt)
        log.info(
            "%s train: left out %d of %d clips, for %g hours",
            self,
            len(once) - len(kept),
            len(once),
            self.hours,
        )
        return kept


def parse_corpus(written: str) -> Corpus:
    if not (found := re.fullmatch(r"([^:]+):([^:]+):(?:(\d*\.?\d+)h:)?(.+)", written)):
        raise InputError(f"'{written}' names no corpus. Write {FORM}.")
    layout, language, hours, folder = found.groups()
    if layout not in LAYOUTS:
        raise InputError(f"'{written}': there is no layout '{layout}'. Choose from {', '.join(LAYOUTS)}.")
    if not language_of(language):
        raise InputError(f"'{written}': '{language}' is no language's code. Write one such as cs or pt-br.")
    if not (path := Path(folder).expanduser().absolute()).is_dir():
        raise InputError(f"there is no folder {folder}. Check the path in '{written}'.")
    return Corpus(layout, language.lower(), path, float(hours or math.inf))


def without_language(corpora: list[Corpus], *codes: str) -> list[Corpus]:
    """The corpora in none of these languages."""
    barred = set(map(language_of, filter(None, codes)))
    for corpus in (corpus for corpus in corpora if language_of(corpus.language) in barred):
        log.info("Left %s out of the sources, since its language is the target", corpus)
    kept = [corpus for corpus in corpora if language_of(corpus.language) not in barred]
    if corpora and not kept:
        raise InputError("every source is in the target's language. Give --source-corpus another language.")
    return kept
