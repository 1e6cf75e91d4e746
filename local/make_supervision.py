#!/usr/bin/env python3
"""Turns a Kaldi text file into supervision: an acceptor for each utterance that has any tokens."""

import logging

from cribless.data.scoring import most_stable
from cribless.decoding.lang import read_symbols, unit_table
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.normalise import TextSummary
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_transcripts

log = logging.getLogger("cribless")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--lang",
        type=tool.optional_path,
        help="the tokens are words, to be spelt in this directory's letters; without it they are units",
    )
    parser.add_argument(
        "--letters-of", type=tool.optional_path, help="likewise, in a prepared text's alphabet"
    )
    parser.add_argument(
        "--units", type=tool.optional_path, help="a folder whose phones.txt the units keep to"
    )
    parser.add_argument(
        "--skip-foreign", action="store_true", help="pass over utterances with units that the table lacks"
    )
    parser.add_argument(
        "--nearest", action="store_true", help="a phone that the table lacks becomes the nearest that it has"
    )
    parser.add_argument(
        "--stable-since",
        type=tool.optional_path,
        help="earlier transcripts; the fifth of the utterances that have changed most are passed over",
    )
    parser.add_paths("text", "dir")
    args = parser.parse_args()
    transcripts = read_transcripts(args.text)
    names = [name for name, tokens in transcripts.items() if tokens]
    if args.stable_since:
        names = most_stable(transcripts, read_transcripts(args.stable_since), share=0.8)
    are_words = args.lang or args.letters_of
    orthography = Orthography.load(are_words) if are_words else PLAIN
    if orthography != PLAIN:
        transcripts = {name: orthography.words(" ".join(said)) for name, said in transcripts.items()}
        names = [name for name in names if transcripts[name]]
    sequences = {
        name: orthography.spell(transcripts[name]) if are_words else transcripts[name] for name in names
    }
    heard = {unit for sequence in sequences.values() for unit in sequence}
    if table := args.letters_of:
        units = unit_table(orthography.all_units() or TextSummary.load(table).alphabet)
    else:
        table = args.lang or args.units
        units = read_symbols(table / "phones.txt") if table else unit_table(heard)
    foreign = sorted(heard - set(units))
    if foreign and args.nearest:
        from cribless.lexicon.units import to_inventory  # It is slow to load.

        near = {phone: to_inventory(phone, units) for phone in foreign}
        log.info("Phones are taken as: %s", ", ".join(f"{p} {'+'.join(near[p]) or 'none'}" for p in foreign))
        sequences = {name: [u for p in said for u in near.get(p, [p])] for name, said in sequences.items()}
    elif foreign and args.skip_foreign:
        log.info("Passing over the utterances with the letters %s", " ".join(foreign))
        sequences = {
            name: sequence for name, sequence in sequences.items() if set(foreign).isdisjoint(sequence)
        }
    elif foreign:
        raise InputError(f"{args.text} has the letter '{foreign[0]}', and {table} does not. Normalise it.")
    if not sequences:
        raise InputError(f"{args.text} has no labels to train on. Check that the recordings hold speech.")
    log.info("%d of %d utterances have labels", len(sequences), len(transcripts))
    Supervision.from_sequences(units, sequences).save(args.dir)
    orthography.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
