#!/usr/bin/env python3
"""Writes <dir>/channel.json, a start for steps/decipher.sh: how <universal> might hear each letter.

<text> is a folder from local/prepare_text.py. Where both options give a letter's sounds, the lexicon's win.
If no letter has a known sound, nothing is written.
"""

import logging

from cribless.decipher.channel import PAUSE, Channel
from cribless.decipher.key import Key
from cribless.decoding.lang import BOUNDARY_LABEL, read_symbols, unit_table
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lexicon.entries import folded, read_lexicon
from cribless.lexicon.letter_sounds import heard_table, load_sounds, sounds_in, with_ipa
from cribless.lexicon.unit_sounds import with_units
from cribless.lexicon.units import in_units
from cribless.ownership import remove
from cribless.text.normalise import TextSummary
from cribless.text.orthography import Orthography


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--lexicon", type=tool.optional_path, help="a whole one, or a few words")
    parser.add_argument("--spelling", type=tool.optional_path, help="letters' usual sounds: models/spelling")
    parser.add_argument("--encoding", help="if the lexicon is not UTF-8; by default it is guessed")
    parser.add_paths("universal", "text", "dir")
    args = parser.parse_args()
    phones = read_symbols(args.universal / "phones.txt")[BOUNDARY_LABEL + 1 :]
    orthography = Orthography.load(args.text)
    letters = unit_table(orthography.inventory or TextSummary.load(args.text).alphabet)
    alphabet = letters[BOUNDARY_LABEL + 1 :]
    sounds = {}
    if args.spelling:
        sounds = with_units(with_ipa(load_sounds(args.spelling), alphabet, phones), alphabet, phones)
    if args.lexicon:
        lexicon = in_units(
            folded(read_lexicon(args.lexicon, args.encoding), orthography), phones, args.lexicon
        )
        try:
            own = sounds_in(lexicon, orthography)
        except InputError as error:
            raise InputError(f"{args.lexicon}: {error}") from None
        if not own.keys() & set(alphabet):
            raise InputError(
                f"{args.lexicon} has none of the text's letters. Spell its words as the text does."
            )
        sounds |= own
    table, unknown = heard_table(sounds, alphabet, phones)
    log = logging.getLogger("cribless")
    if len(unknown) == len(alphabet):
        log.warning(
            "Warning: no sound is known for any of the text's letters, so decipherment has no start. "
            "To give it one, pass a few words with their phones as --lexicon."
        )
        remove(args.dir / "channel.json")
        return
    Key(letters, ["", PAUSE, *phones], Channel.given(table)).save(args.dir)
    log.info(
        "%d of the text's %d letters start with sounds%s",
        *(len(alphabet) - len(unknown), len(alphabet), f"; not {' '.join(unknown)}" if unknown else ""),
    )


if __name__ == "__main__":
    tool.run(main)
