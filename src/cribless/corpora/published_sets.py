"""A published corpus as clips, references and data directories, as `sets` has them for the free corpora."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cribless.corpora import babel, espeak
from cribless.corpora.archives import signature
from cribless.corpora.globalphone import playable
from cribless.corpora.layout import language_of
from cribless.corpora.phoneset import pool
from cribless.corpora.prompt import Prompt
from cribless.corpora.published import Corpus
from cribless.corpora.sets import Reference, reference, transcribed
from cribless.data.clips import Clip, make_data_dir
from cribless.errors import InputError
from cribless.jobs import stamp
from cribless.text.words import BOUNDARY, fold, split_words

log = logging.getLogger(__name__)

_IMPLOSIVES = str.maketrans("ɓɗʄɠ", "bdɟɡ")  # The pooled set has none.


def _clip(prompt: Prompt, tokens: list[str] | None) -> Clip:
    path = playable(prompt.path)
    return Clip(prompt.name, path, prompt.speaker, tokens, prompt.recording, prompt.start, prompt.end)


def _references(corpus: Corpus, prompts: list[Prompt]) -> list[Reference]:
    """The phones are from BABEL's own lexicon, and none if it lacks a word; else they are espeak-ng's."""
    if corpus.layout != "babel":
        spoken = espeak.pronounce([fold(p.text) for p in prompts], corpus.language)  # It spells capitals out.
        return [reference(p.text, said, corpus.language) for p, said in zip(prompts, spoken, strict=True)]
    lexicon, made = babel.lexicon(corpus.folder, corpus.language), []
    for prompt in prompts:
        words = fold(prompt.text).split()
        phones = [lexicon[word][0] for word in words] if all(word in lexicon for word in words) else []
        pooled = [pool([phone.translate(_IMPLOSIVES) for phone in word], "") for word in phones]
        made.append(Reference(split_words(prompt.text), phones, pooled))
    lacking = sum(not r.phones for r in made)
    log.info("%s: no phones for %d of %d clips, whose words the lexicon lacks", corpus, lacking, len(made))
    return made


def references(corpus: Corpus, subset: str, with_phones: bool = True) -> dict[str, Reference]:
    """Each clip's true words and phones, for scoring and for the toplines."""
    prompts = transcribed(corpus.prompts(subset), f"{corpus} {subset}")
    if not with_phones:
        return {p.name: Reference(split_words(p.text), [], []) for p in prompts}
    return dict(zip((p.name for p in prompts), _references(corpus, prompts), strict=True))


def word_clips(corpus: Corpus, subset: str, with_text: bool) -> list[Clip]:
    """Without the text, a clip is kept whatever its transcript holds."""
    prompts = corpus.prompts(subset)
    if not with_text:
        return [_clip(prompt, None) for prompt in prompts]
    return [_clip(p, split_words(p.text)) for p in transcribed(prompts, f"{corpus} {subset}")]


def _with_phones(corpus: Corpus, prompts: list[Prompt], *between: str) -> Iterator[Clip]:
    for prompt, said in zip(prompts, _references(corpus, prompts), strict=True):
        if units := [unit for word in said.pooled if word for unit in (*word, *between)]:
            yield _clip(prompt, units)


def phone_clips(corpus: Corpus, subset: str) -> list[Clip]:
    """The transcribed clips of a corpus's subset, labelled with pooled phones, for scoring."""
    return list(_with_phones(corpus, transcribed(corpus.prompts(subset), f"{corpus} {subset}")))


def source_prompts(corpus: Corpus) -> list[Prompt]:
    """The transcribed training speech, with names that no other language or layout has."""
    prefix = f"{corpus.layout}/{language_of(corpus.language)}-"
    if not (prompts := transcribed(corpus.prompts("train"), f"{corpus} train")):
        raise InputError(f"{corpus.folder} has no transcribed training speech of {corpus}. Add that set.")
    return [
        replace(
            p,
            name=prefix + p.name,
            speaker=prefix + p.speaker,
            recording=p.recording and prefix + p.recording,
        )
        for p in prompts
    ]


def source_clips(corpora: list[Corpus]) -> list[Clip]:
    """The corpora's training speech, labelled with pooled phones and a boundary after each word.

    Every corpus's listing is read before any audio, so that a fault is found early.
    """
    listed = [(corpus, source_prompts(corpus)) for corpus in corpora]
    clips = (clip for corpus, prompts in listed for clip in _with_phones(corpus, prompts, BOUNDARY))
    return list({clip.name: clip for clip in clips}.values())


def save(clips: list[Clip], folder: Path, origin: Path) -> None:
    """Write a data directory, with a stamp that spares every later step from hashing its audio."""
    if not clips:
        raise InputError(f"{origin} has nothing for the set '{folder.name}'. Add that part of the corpus.")
    data = make_data_dir(clips, folder)
    if not data.utterances:
        raise InputError(
            f"no recording of {origin} is usable. {folder / 'skipped'} says why; put that right."
        )
    files = b"".join(signature(Path(entry)) for entry in sorted(data.recordings.values()))
    stamp.mark_finished(folder, hashlib.sha256(files).hexdigest())
