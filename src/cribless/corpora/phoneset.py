"""The phone sets that the source languages share.

The pooled set is small on purpose: with a few speakers, a finer set mostly tells the source languages apart.
The rich set is for a recogniser that has heard thousands.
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
_RICH_VARIANTS = {"ɛ": "", "ɔ": "ɒ", "ɪ": "", "ʊ": "", "æ": "", "ø": "œ", "ŋ": "", "q": "", "ʈ": "", "ɖ": ""}
_RICH = _POOLED | {v: phone for phone, variants in _RICH_VARIANTS.items() for v in (phone, *variants.split())}
_SYMBOL = re.compile("|".join(sorted(_POOLED, key=len, reverse=True)))
# Where espeak-ng writes a voice's sound with a symbol that means another sound in the IPA.
# Tones are digits, but for tone 3, which it writes as the vowel ɜ.
_TONE = {"ɜ": ""}
_MISSPELT = {
    "ru": {"y": "ɨ", "ɵ": "o"},
    "ky": {"S": "ʃ", "Z": "ʒ", "N": "ŋ", "X": "x", "oe": "ø"},
    "th": _TONE,
    "vi": _TONE | {"ɗ": "d", "e-": "ɛ", "y": "ɨ"},
    "cmn": _TONE | {"nɡ": "ŋ", "s.": "ʂ", "h": "", "i.": "ɨ", "i̪": "ɨ", "o-": "ɤ"},
    "yue": _TONE | {"nɡ": "ŋ", "z": "ts", "c": "ts", "oe": "ø", "eo": "ɵ", "yu": "y"},
}
_PIECE = re.compile(f"{_SYMBOL.pattern}|.")


def _without_marks(phone: str) -> str:
    apart = unicodedata.normalize("NFD", phone).replace("c\u0327", "ç")
    return "".join(c for c in apart if not unicodedata.combining(c))


def pooled_pieces(phone: str) -> list[str]:
    """A phone's parts without their marks: pooled, or as they are where the table lacks them."""
    pieces = _PIECE.findall(_without_marks(phone))
    return [_POOLED.get(p, p) for p in pieces if unicodedata.category(p[0]) in ("Ll", "Lo", "Lu")]


def _respelt(phone: str, voice: str) -> str:
    for written, meant in _MISSPELT.get(voice, {}).items():
        phone = phone.replace(written, meant)
    return phone


def pool(phones: list[str], voice: str, rich: bool = False) -> list[str]:
    """Drop stress, tone, length and other marks; split diphthongs; make double consonants single."""
    table = _RICH if rich else _POOLED
    pooled: list[str] = []
    for phone in phones:
        for symbol in _SYMBOL.findall(_without_marks(_respelt(phone, voice))):
            if pooled[-1:] != [table[symbol]]:
                pooled.append(table[symbol])
    return pooled
