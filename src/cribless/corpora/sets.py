"""The corpora that the recipes use, as clips ready for a data directory."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from cribless.corpora import asterisk, espeak, festvox, fillets, klettres, tuxpaint
from cribless.corpora.debian import Packages
from cribless.corpora.phoneset import pool
from cribless.corpora.prompt import Prompt
from cribless.data.clips import Clip
from cribless.data.words import BOUNDARY, has_number, split_words

log = logging.getLogger(__name__)


def _transcribed(prompts: Iterable[Prompt], corpus: str) -> list[Prompt]:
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


def _with_phones(prompts: list[Prompt]) -> Iterator[Clip]:
    by_language = defaultdict(list)
    for prompt in prompts:
        by_language[prompt.language].append(prompt)
    for voice, group in by_language.items():
        for prompt, words in zip(group, espeak.pronounce([p.text for p in group], voice), strict=True):
            pooled = filter(None, (pool(word, voice) for word in words))
            yield Clip(
                prompt.name, prompt.path, prompt.speaker, [p for word in pooled for p in (*word, BOUNDARY)]
            )


def source_clips(packages: Packages) -> Iterator[Clip]:
    """The universal recogniser's training speech, with pooled phones. None of it is Czech or Slovak."""
    corpora = {
        "asterisk": asterisk.prompts(packages),
        "festvox": festvox.prompts(packages),
        "fillets": fillets.prompts(packages, "nl"),
        "klettres": klettres.prompts(packages),
        "tuxpaint": tuxpaint.prompts(packages),
    }
    for corpus, prompts in corpora.items():
        for clip in _with_phones(_transcribed(prompts, corpus)):
            yield replace(clip, name=f"{corpus}/{clip.name}", speaker=f"{corpus}/{clip.speaker}")


def czech_clips(packages: Packages, subset: str, phones: bool = False) -> list[Clip]:
    """The `train` set comes without its transcripts. `dev` and `test` have words, or pooled phones."""
    prompts = [p for p in fillets.prompts(packages, "cs") if fillets.subset(p) == subset]
    if subset == "train":
        return [Clip(p.name, p.path, p.speaker) for p in prompts]
    prompts = _transcribed(prompts, subset)
    if phones:
        return [
            replace(c, tokens=[p for p in c.tokens or [] if p != BOUNDARY]) for c in _with_phones(prompts)
        ]
    return [Clip(p.name, p.path, p.speaker, split_words(p.text)) for p in prompts]
