#!/usr/bin/env python3
"""Times the words and letters of <stretches>, from prepare_alignment.py, and writes the files of out/.

<dir>/unaligned.tsv lists what was passed over. A file in <dir> that a person has changed is kept, and its new
version goes beside it.
"""

import logging
from dataclasses import replace
from pathlib import PurePosixPath

from cribless.acoustic.scorer import load_scorer
from cribless.alignment.corpus import align_corpus
from cribless.alignment.omissions import UNALIGNED, account, omission_lines
from cribless.alignment.pieces import Speller
from cribless.annotations.ledger import publish
from cribless.corrections.stretches import read_stretches
from cribless.features.store import FeatureStore
from cribless.files import file_digest
from cribless.jobs import tool
from cribless.report.inputs import Inputs
from cribless.report.page import render
from cribless.report.transcripts import transcript_files
from cribless.search.index import Index
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines

log = logging.getLogger("cribless")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("model", "data", "stretches", "feats", "dir")
    args = parser.parse_args()
    inputs, orthography = Inputs.load(args.data, None, args.stretches), Orthography.load(args.model)
    model, speller = load_scorer(args.model), Speller.of_model(args.model)
    transcripts, omissions = align_corpus(
        inputs.data, read_stretches(args.stretches), model, FeatureStore(args.feats), speller
    )
    assert inputs.corrections
    unread, passages = inputs.corrections.left_out, [p for t in transcripts for p in t.passages]
    summary = replace(
        inputs.corrections,
        used=len(passages),
        minutes=sum(p.end - p.start for p in passages) / 60,
        left_out=[*unread, *(omission.in_words() for omission in omissions)],
    )
    own = {
        # The utterances have the notes and the lone punctuation, which the words lack.
        "text": [f"{t.name} {orthography.line(p.text for p in t.passages)}".rstrip(" ") for t in transcripts],
        UNALIGNED: omission_lines(omissions, unread),
        "report.html": [
            render(transcripts, replace(inputs, corrections=summary), None, orthography=orthography)
        ],
    } | {name: read_lines(args.data / name) for name in ("skipped", "damaged")}
    files = transcript_files(transcripts, args.dir, orthography)
    diverted = publish(args.dir, files | {PurePosixPath(name): own[name] for name in own}, transcripts)
    Index.of(transcripts, orthography).save(args.dir, file_digest(args.dir / diverted.get("ctm", "ctm")))
    log.info("%s", account(transcripts, omissions, args.dir / diverted.get(UNALIGNED, UNALIGNED)))
    for place, why in unread[:5]:
        log.warning("Not aligned: %s: %s", place, why)
    for old, new in list(diverted.items())[:5]:
        log.warning("You have changed %s, so it is kept. Its new version is %s", args.dir / old, new)


if __name__ == "__main__":
    tool.run(main)
