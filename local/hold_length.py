#!/usr/bin/env python3
"""Writes <dir>/decode.conf: <config>, with the deletion penalty at which <model> writes as much as <text>.

<text> is an earlier model's transcripts of the same speech. A few minutes of it are decoded.
"""

import logging
from dataclasses import replace

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import load_scorer
from cribless.data.sample import choose
from cribless.decoding.decoder import Decoder
from cribless.decoding.length import letters_in, penalty_for
from cribless.decoding.options import SearchOptions
from cribless.features.store import FeatureStore
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.textfile import read_transcripts, with_options


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--may-grow", type=tool.boolean, default=False, help="it may write more than <text>")
    parser.add_argument(
        "--may-lose",
        type=tool.fraction,
        default=0.0,
        help="a share of <text>, if only a high penalty keeps it",
    )
    parser.add_argument("--minutes", type=tool.positive, default=5.0, help="of the speech, at most")
    parser.add_paths("config", "graph", "model", "feats", "text", "dir")
    args = parser.parse_args()
    model, store, earlier = load_scorer(args.model), FeatureStore(args.feats), read_transcripts(args.text)
    shared = [u for u in store.data.utterances if u.name in earlier]
    names = [shared[n].name for n in choose([u.end - u.start for u in shared], 60 * args.minutes)]
    options = replace(SearchOptions.read(args.config), lattice_beam=0.0)
    decoder, outputs = Decoder(args.graph, options, model.tree), list(model.outputs(store, names))

    def length_at(penalty: float) -> int:
        decoder.options = replace(options, deletion_penalty=penalty)
        found = (decoder.decode(own, FRAME_SHIFT).tokens for own in outputs)
        return letters_in(([token.text for token in tokens] for tokens in found), decoder.orthography)

    wanted = letters_in((earlier[name] for name in names), decoder.orthography)
    penalty = penalty_for(length_at, wanted, options.deletion_penalty, args.may_grow, args.may_lose)
    logging.getLogger("cribless").info("The deletion penalty is %.2f", penalty)
    write_lines(args.dir / "decode.conf", with_options(args.config, {"deletion_penalty": f"{penalty:.2f}"}))


if __name__ == "__main__":
    tool.run(main)
