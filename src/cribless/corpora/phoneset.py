"""The pooled phone set of the universal recogniser.

It is small on purpose. With a few hours of speech, a finer set mostly tells the source languages apart.
"""

import re
import unicodedata

_VARIANTS = {
    "a": "ɑ ɐ ʌ æ ɶ",
    "e": "ɛ",
    "i": "ɪ ᵻ",
    "o": "ɔ ɒ",
    "u": "ʊ ɯ ʉ",
    "y": "ʏ",
    "ɨ": "",
    "ə": "ɜ ɚ ɝ ɘ ɤ ɵ ø œ",
    "p": "",
    "b": "",
    "t": "ʈ",
    "d": "ɖ",
    "c": "tʲ",
    "ɟ": "dʲ",
    "k": "q",
    "ɡ": "g",
    "m": "ɱ",
    "n": "ɳ ŋ",
    "ɲ": "nʲ",
    "f": "ɸ",
    "v": "ʋ β",
    "θ": "",
    "ð": "",
    "s": "",
    "z": "",
    "ʃ": "ʂ ɕ",
    "ʒ": "ʐ ʑ",
    "x": "χ ç",
    "ɣ": "",
    "h": "ɦ",
    "ts": "",
    "tʃ": "ʈʂ tɕ",
    "dz": "",
    "dʒ": "dʑ",
    "l": "ɫ ɭ ʎ ɬ",
    "r": "ɾ ɹ ɻ ɽ",
    "ʁ": "ʀ",
    "j": "ʝ",
    "w": "ɥ",
}
_POOLED = {variant: phone for phone, variants in _VARIANTS.items() for variant in (phone, *variants.split())}
_SYMBOL = re.compile("|".join(sorted(_POOLED, key=len, reverse=True)))
# Where espeak-ng writes a voice's sound with a symbol that means another sound in the IPA.
_MISSPELT = {"ru": str.maketrans("yɵ", "ɨo")}
_PIECE = re.compile(f"{_SYMBOL.pattern}|.")


def pooled_pieces(phone: str) -> list[str]:
    """A phone's parts without their marks: pooled, or as they are where the table lacks them."""
    apart = unicodedata.normalize("NFD", phone).replace("c\u0327", "ç")
    pieces = _PIECE.findall("".join(c for c in apart if not unicodedata.combining(c)))
    return [_POOLED.get(p, p) for p in pieces if unicodedata.category(p[0]) in ("Ll", "Lo", "Lu")]


def pool(phones: list[str], voice: str) -> list[str]:
    """Drop stress, length, nasality and other marks; split diphthongs; make double consonants single."""
    pooled: list[str] = []
    for phone in phones:
        bare = "".join(c for c in phone.translate(_MISSPELT.get(voice, {})) if not unicodedata.combining(c))
        for symbol in _SYMBOL.findall(bare):
            if pooled[-1:] != [_POOLED[symbol]]:
                pooled.append(_POOLED[symbol])
    return pooled
