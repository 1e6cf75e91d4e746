#!/usr/bin/env python3
"""One job of steps/decode_seq2seq.sh. It writes <dir>/ctm.<job>."""

from cribless.decoding.ctm import write_ctm
from cribless.features.store import FeatureStore
from cribless.jobs import tool
from cribless.progress import Progress
from cribless.seq2seq.recogniser import Recogniser


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--lm", type=tool.optional_path)
    parser.add_argument("--confidences", type=tool.boolean, default=False)
    parser.add_job()
    parser.add_paths("config", "model", "feats", "dir")
    args = parser.parse_args()
    recogniser, store = (
        Recogniser(args.model, args.config, args.lm, args.confidences),
        FeatureStore(args.feats),
    )
    store.check_front_end(recogniser.model.front_end)
    mine = tool.share(store.data.utterances, args.job, args.nj)
    tokens, progress = {}, Progress(len(mine), 1 / args.nj)
    for utterance in mine:
        tokens[utterance.name] = recogniser.words(store.read(utterance.name, recogniser.model.moments))
        progress.advance()
    write_ctm(args.dir / f"ctm.{args.job}", tokens)


if __name__ == "__main__":
    tool.run(main)
