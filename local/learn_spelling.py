#!/usr/bin/env python3
"""Learns each letter's usual sounds from rule-made lexicons of many languages. This makes models/spelling.

The sounds are <universal>'s phones. Like that recogniser, it learns from no Czech or Slovak by default.
"""

from cribless.decoding.lang import BOUNDARY_LABEL, read_symbols
from cribless.jobs import tool
from cribless.lexicon.letter_sounds import averaged, save_sounds, sounds_in
from cribless.lexicon.sources import lexicons
from cribless.lexicon.units import in_units


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--leave-out", type=str.split, default=["ces", "slk"], help="codes of ISO 639-3")
    parser.add_argument("--max-words", type=tool.count, default=1500, help="of each language")
    parser.add_paths("universal", "dir")
    args = parser.parse_args()
    phones = read_symbols(args.universal / "phones.txt")[BOUNDARY_LABEL + 1 :]
    sounds = {
        code: sounds_in(in_units(lexicon, phones, code))
        for code, lexicon in lexicons(None, args.max_words, args.leave_out)
    }
    save_sounds(args.dir, averaged(sounds.values()), list(sounds))


if __name__ == "__main__":
    tool.run(main)
