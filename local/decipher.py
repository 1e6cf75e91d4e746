#!/usr/bin/env python3
"""The job of steps/decipher.sh: writes channel.json, control.json and the deciphered text to <dir>."""

import logging

from cribless.data.textfile import write_transcripts
from cribless.decipher.control import run_control
from cribless.decipher.key import Key, encode, phone_table, read_phones
from cribless.decipher.letter_model import bigram_matrix, letter_graph, ngram_graph
from cribless.decipher.schedule import Schedule, train_channel
from cribless.decoding.arcs import to_arcs
from cribless.decoding.lang import Lang
from cribless.jobs import tool
from cribless.lm.arpa import NgramModel, read_arpa


def main() -> None:
    parser = tool.Parser(__doc__)
    for name in ("restarts", "iterations", "word-iterations", "keep-phones", "max-phones", "threads"):
        parser.add_argument(f"--{name}", type=tool.count, required=True)
    parser.add_argument("--smoothing", type=tool.fraction, required=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_paths("phones", "lm", "dir")
    options = vars(parser.parse_args())
    utterances, lm, folder = read_phones(options.pop("phones")), options.pop("lm"), options.pop("dir")
    schedule, table, lang = Schedule(**options), phone_table(utterances), Lang.load(lm / "lang")

    def characters(order: int) -> NgramModel:
        return read_arpa(lm / f"char{order}" / "lm.arpa.gz")

    bigram, words = bigram_matrix(characters(2), lang.units), letter_graph(to_arcs(lang.graph))
    higher_orders = (ngram_graph(characters(order), lang.units) for order in (3, 4, 5))
    pieces = [labels for _, labels in encode(utterances, table)]
    channel = train_channel(bigram, higher_orders, words, len(table), pieces, schedule)
    key = Key(lang.units, table, channel)
    key.save(folder)
    control = run_control(words, channel, pieces, schedule, share=0.1)
    control.save(folder)
    logging.getLogger("cribless").info("The margin over the control is %.3f", control.margin)
    write_transcripts(folder / "text", key.apply(words, utterances, schedule.threads))


if __name__ == "__main__":
    tool.run(main)
