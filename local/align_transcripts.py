#!/usr/bin/env python3
"""Times the words and letters of <stretches>, from prepare_alignment.py, and writes the files of out/.

<dir>/unaligned.tsv lists what was passed over. A file in <dir> that a person has changed is kept, and its new
version goes beside it.
"""

import logging
from collections.abc import Iterable
from dataclasses import replace

from cribless.environment import cores
from cribless.acoustic.scorer import load_scorer
from cribless.alignment.corpus import align_corpus
from cribless.alignment.omissions import UNALIGNED, account, omission_lines
from cribless.alignment.pieces import Speller
from cribless.corrections.stretches import read_stretches
from cribless.features.store import FeatureStore
from cribless.files import file_digest
from cribless.jobs import runner, tool
from cribless.report.inputs import Inputs
from cribless.report.page import render
from cribless.report.publishing import publish_transcripts
from cribless.report.sound import make_passage_sounds
from cribless.spotting.index import Index
from cribless.text.orthography import Orthography

log = logging.getLogger("cribless")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--nj", type=tool.count, default=1, help="processes that encode the report's sounds")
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
    sounds = make_passage_sounds(transcripts, min(args.nj, cores()))
    own: dict[str, Iterable[str]] = {
        # The utterances have the notes and the lone punctuation, which the words lack.
        "text": [f"{t.name} {orthography.line(p.text for p in t.passages)}".rstrip(" ") for t in transcripts],
        UNALIGNED: omission_lines(omissions, unread),
        "report.html": [
            render(transcripts, replace(inputs, corrections=summary), None, "", sounds, orthography)
        ],
    }
    diverted = publish_transcripts(args.dir, transcripts, orthography, args.data, own)
    Index.of(transcripts, orthography).save(args.dir, file_digest(args.dir / diverted.get("ctm", "ctm")))
    log.info("%s", account(transcripts, omissions, args.dir / diverted.get(UNALIGNED, UNALIGNED)))
    for place, why in unread[:5]:
        log.warning("Not aligned: %s: %s", place, why)


if __name__ == "__main__":
    tool.run(main)
