#!/usr/bin/env python3
"""Makes a lang directory from an ARPA model of words or word pieces, each pronounced as its letters.

With --lexicon, a word has its pronunciations there instead. With --units too, those phones become the
nearest that a recogniser has, so that it can decode a language that it never heard.
"""

import logging
from dataclasses import replace

from cribless.decoding.lang import BOUNDARY_LABEL, read_symbols
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.lm.arpa import read_arpa
from cribless.lm.mixture import MIXTURE, Mixture
from cribless.text.orthography import ORTHOGRAPHY, Orthography


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--open-vocabulary", type=tool.boolean, default=False, help="spell other words too")
    parser.add_argument("--lexicon", type=tool.optional_path)
    parser.add_argument("--units", type=tool.optional_path, help="a model, or any folder with a phones.txt")
    parser.add_argument(
        "--pronunciations", type=tool.count, help="the most that a word keeps; by default, all"
    )
    parser.add_paths("arpa", "dir")
    args = parser.parse_args()
    if args.lexicon and args.open_vocabulary:
        raise InputError("--open-vocabulary cannot go with --lexicon. See --help.")
    model, lexicon, units = read_arpa(args.arpa), None, args.units and read_symbols(args.units / "phones.txt")
    # A folder of units says how words are spelt in them, if it was made from words.
    has_own = args.units and (args.units / ORTHOGRAPHY).exists()
    orthography = Orthography.load(args.units if has_own and not args.lexicon else args.arpa.parent)
    variants = None
    if args.lexicon:
        orthography = replace(orthography, splits_signs=False, groups=[], inventory=[])
        from cribless.lexicon.units import pronunciations

        given, words = (
            pronunciations(args.lexicon, units and units[BOUNDARY_LABEL + 1 :]),
            model.vocabulary,
        )
        if not (lexicon := {word: given[word][0] for word in words if word in given}):
            raise InputError(f"{args.lexicon} has no word of {args.arpa}. Extend it with steps/apply_g2p.sh.")
        variants = {word: given[word][1 : args.pronunciations] for word in lexicon}
        if len(lexicon) < len(words):
            logging.getLogger("cribless").warning(
                "Left out %d of %d words, such as '%s', which %s does not pronounce",
                *(len(words) - len(lexicon), len(words), min(set(words) - lexicon.keys()), args.lexicon),
            )
    elif units and (foreign := set(orthography.spell(model.vocabulary)) - set(units)):
        raise InputError(
            f"{args.arpa} has the letter '{min(foreign)}', and {args.units} does not. Normalise it."
        )
    new_words = Mixture.load(args.arpa.parent).new_words if (args.arpa.parent / MIXTURE).exists() else None
    make_lang(model, args.dir, args.open_vocabulary, lexicon, units, new_words, orthography, variants)


if __name__ == "__main__":
    tool.run(main)
