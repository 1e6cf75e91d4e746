#!/usr/bin/env python3
"""Copies the ctm of <decode> to <dir>, with the corrected utterances' words and times put in."""

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import load_scorer
from cribless.corrections.correction import spoken_words
from cribless.decoding.ctm import read_ctm, write_ctm
from cribless.decoding.search import Aligner
from cribless.features.store import FeatureStore
from cribless.jobs import tool
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_table


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("corrected", "model", "feats", "decode", "dir")
    args = parser.parse_args()
    model, texts = load_scorer(args.model), read_table(args.corrected)
    orthography = Orthography.load(args.corrected.parent)
    aligner, tokens = Aligner(model.units, model.tree, orthography), read_ctm(args.decode / "ctm")
    for name, outputs in zip(texts, model.outputs(FeatureStore(args.feats), texts), strict=True):
        tokens[name] = aligner.align(spoken_words(texts[name], orthography), outputs, FRAME_SHIFT)
    write_ctm(args.dir / "ctm", tokens)


if __name__ == "__main__":
    tool.run(main)
