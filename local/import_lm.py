#!/usr/bin/env python3
"""Writes an ARPA model of words as <dir>/lm.arpa.gz, with its words normalised as those of <text> are."""

import logging

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.lm.adopt import adopt
from cribless.lm.arpa import EOS, read_arpa, write_arpa
from cribless.lm.mixture import MIXTURE
from cribless.ownership import remove
from cribless.text.normalise import read_spelt


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--encoding", help="of the model, if it is not UTF-8; by default it is guessed")
    parser.add_paths("arpa", "text", "dir")
    args = parser.parse_args()
    sentences, orthography = read_spelt(args.text, long_words=True)
    units = orthography.all_units() or set(orthography.spell({word for words in sentences for word in words}))
    model, left_out = adopt(read_arpa(args.arpa, args.encoding), units, orthography)
    if not model.vocabulary:
        raise InputError(
            f"{args.arpa} has no word in the text's alphabet. Give a model of the same language."
        )
    if (EOS,) not in model.log_probs[0]:
        raise InputError(f"{args.arpa} has no {EOS}, so no sentence could end. Train it with sentence marks.")
    remove(args.dir / MIXTURE)
    orthography.save(args.dir)
    write_arpa(args.dir / "lm.arpa.gz", model)
    write_lines(args.dir / "left_out", left_out)
    logging.getLogger("cribless").info(
        "%s: %d words; left out %d that are not one word in the text's letters, listed in %s",
        *(args.arpa, len(model.vocabulary), len(left_out), args.dir / "left_out"),
    )


if __name__ == "__main__":
    tool.run(main)
