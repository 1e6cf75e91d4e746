#!/usr/bin/env python3
"""Writes a data directory of so many minutes, shared evenly by the source languages that have most speech.

<sources> is local/prepare_sources.py's `train`. The text is phones, as there, and <dir>/words has the words.
"""

import logging
from collections import defaultdict
from dataclasses import replace

from cribless.corpora import published_sets
from cribless.corpora.debian import Packages
from cribless.corpora.layout import language_of
from cribless.corpora.published import parse_corpus
from cribless.corpora.sets import source_prompts
from cribless.data.datadir import DataDir, read_data_dir, write_data_dir
from cribless.data.sample import sample_minutes
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.textfile import write_transcripts
from cribless.text.words import split_words


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--deb-dir", type=tool.optional_path, help="take the packages from this folder")
    parser.add_argument("--languages", type=tool.count, required=True)
    parser.add_argument("--minutes", type=tool.positive, required=True, help="in all")
    parser.add_argument(
        "--source-corpus", type=parse_corpus, action="append", default=[], help="those that made <sources>"
    )
    parser.add_paths("sources", "dir")
    args = parser.parse_args()
    given = [p for corpus in args.source_corpus for p in published_sets.source_prompts(corpus)]
    data = read_data_dir(args.sources)
    prompts = {p.name: p for p in given or source_prompts(Packages(args.deb_dir))}
    by_language = defaultdict(list)
    for utterance in (u for u in data.utterances if u.name in prompts):
        by_language[language_of(prompts[utterance.name].language)].append(utterance)
    parts = {language: replace(data, utterances=utterances) for language, utterances in by_language.items()}
    if len(parts) < args.languages:
        raise InputError(f"{args.sources} has {len(parts)} languages. Ask for no more than that.")
    largest = sorted(parts, key=lambda language: -parts[language].minutes)[: args.languages]
    chosen = {
        language: sample_minutes(parts[language], args.minutes / args.languages) for language in largest
    }
    kept = sorted((u for part in chosen.values() for u in part.utterances), key=lambda u: u.name)
    recordings = {u.recording: data.recordings[u.recording] for u in kept}
    write_data_dir(args.dir, DataDir(recordings, kept, {u.name: data.text[u.name] for u in kept}))
    write_transcripts(args.dir / "words", {u.name: split_words(prompts[u.name].text) for u in kept})
    logging.getLogger("cribless").info(
        "Minutes: %s", ", ".join(f"{language} {part.minutes:.0f}" for language, part in chosen.items())
    )


if __name__ == "__main__":
    tool.run(main)
