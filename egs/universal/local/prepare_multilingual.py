#!/usr/bin/env python3
"""Gathers the multilingual recogniser's speech, from Common Voice and Debian's packages, into <dir>/train.

<dir>/targets has a Kaldi text file for each kind of label: `rich` and `pooled` phones, and romanised
`letters`. An utterance is in those that can be made for its language.
<dir>/dev and <dir>/test are Czech, and serve only for scoring.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cribless.audio.reading import stated_seconds
from cribless.corpora import commonvoice, espeak
from cribless.corpora.debian import Packages
from cribless.corpora.layout import digest, language_of
from cribless.corpora.phoneset import pool
from cribless.corpora.prompt import Prompt
from cribless.corpora.sets import source_prompts, target_clips, transcribed
from cribless.data.clips import Clip, make_data_dir
from cribless.jobs import tool
from cribless.lexicon.romanise import romanise
from cribless.text.textfile import write_transcripts
from cribless.text.words import BOUNDARY, fold, split_words

log = logging.getLogger("cribless")

NO_PHONES = {"th"}  # espeak-ng's rules for it give nonsense.
# Their spelling, or its romanisation, is far from the sounds.
NO_LETTERS = {"ar", "cmn", "da", "en", "fr", "ga", "ja", "th", "vi", "yue"}


def first_minutes(prompts: list[Prompt], minutes: float) -> Iterator[Prompt]:
    """A fixed random choice."""
    left = 60 * minutes
    for prompt in sorted(prompts, key=lambda p: digest(p.name)):
        if (left := left - stated_seconds(prompt.path)) < 0:
            break
        yield prompt


def by_source(packages: Packages, common_voice: Path, barred: set[str]) -> dict[str, list[Prompt]]:
    """A source is one speaker of Debian's packages, or one locale of Common Voice."""
    sources = defaultdict(list)
    for prompt in source_prompts(packages):
        if language_of(prompt.language) not in barred:
            sources[prompt.speaker].append(prompt)
    for folder in commonvoice.locales(common_voice):
        if language_of(folder.name) not in barred:
            source, voice = f"commonvoice/{folder.name}", commonvoice.voice_of(folder.name)
            sources[source] = [
                replace(p, name=f"{source}/{p.name}", speaker=f"{source}/{p.speaker}", language=voice)
                for p in transcribed(commonvoice.prompts(folder, folder.name, "validated"), source)
            ]
    return sources


def labels(prompt: Prompt) -> dict[str, list[str]]:
    """By kind, those that can be made. A boundary follows each word."""
    voice, words = prompt.language, {}
    if espeak.has_voice(voice) and voice not in NO_PHONES:
        (spoken,) = espeak.pronounce([fold(prompt.text)], voice, strict=True)
        words = {kind: [pool(word, voice, kind == "rich") for word in spoken] for kind in ("rich", "pooled")}
    if voice.partition("-")[0] not in NO_LETTERS:
        words["letters"] = [list(romanise(word)) for word in split_words(prompt.text)]
    return {
        kind: [unit for word in said if word for unit in (*word, BOUNDARY)]
        for kind, said in words.items()
        if any(said)
    }


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument("--common-voice", type=tool.optional_path, help="by default, a public sample of it")
    parser.add_argument("--corpus-root", type=tool.optional_path, help="a folder with a clone of that sample")
    parser.add_argument("--leave-out", type=str.split, default=[], help="the codes of languages not to use")
    parser.add_argument("--minutes", type=tool.positive, required=True, help="the most of each source")
    parser.add_paths("dir")
    args = parser.parse_args()
    common_voice = args.common_voice or commonvoice.SAMPLE.files(args.corpus_root)
    packages = Packages(args.deb_dir)
    for subset in ("dev", "test"):
        make_data_dir(target_clips(packages, "cs", subset, phones=True), args.dir / subset)
    sources = by_source(packages, common_voice, set(map(language_of, args.leave_out)))
    prompts = [prompt for source in sources.values() for prompt in first_minutes(source, args.minutes)]
    found = {prompt.name: kinds for prompt in prompts if (kinds := labels(prompt))}
    log.info(
        "Left out %d of %d clips that have neither phones nor letters",
        len(prompts) - len(found),
        len(prompts),
    )
    data = make_data_dir(
        (Clip(p.name, p.path, p.speaker) for p in prompts if p.name in found), args.dir / "train"
    )
    for kind in ("rich", "pooled", "letters"):
        text = {u.name: found[u.name][kind] for u in data.utterances if kind in found.get(u.name, ())}
        write_transcripts(args.dir / "targets" / kind, text)
        log.info("%d utterances have the target '%s'", len(text), kind)
    languages = {language_of(prompt.language) for prompt in prompts if prompt.name in found}
    log.info("%d speakers, and the voices %s", len(data.by_speaker()), " ".join(sorted(languages)))


if __name__ == "__main__":
    tool.run(main)
