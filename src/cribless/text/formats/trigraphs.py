"""Praat's backslash trigraphs, such as `\\ng` for ŋ, which it shows as one character."""

import re
import unicodedata

# A letter and then one of these signs is that letter with the accent, as in \e' and \s<.
_ACCENTS = {
    "`": ("\u0300", "aeiou"),
    "'": ("\u0301", "aceinosuyz"),
    "^": ("\u0302", "aeiou"),
    "~": ("\u0303", "ano"),
    "!": ("\u0307", "z"),
    '"': ("\u0308", "aeiouy"),
    "o": ("\u030a", "au"),
    ":": ("\u030b", "ou"),
    "<": ("\u030c", "cdegnrstz"),
    ",": ("\u0327", "cst"),
    ";": ("\u0328", "ae"),
}
# In the lists below, each item is a trigraph's two characters and then what it stands for.
_CASED = (
    "aeæ o/ø l/ł d-đ thþ alα beβ gaγ deδ epε zeζ etη teθ ioι kaκ laλ muμ nuν xiξ onο piπ roρ siσ taτ upυ fiφ "
    "ciχ psψ omω"
)
_VOWELS = "i-ɨ u-ʉ mtɯ icɪ ycʏ hsʊ e-ɘ o-ɵ rhɤ swə srɚ efɛ oeœ erɜ kbɞ vtʌ ctɔ atɐ Oeɶ asɑ abɒ ayɒ idɿ irʅ"
_CONSONANTS = (
    "t.ʈ d.ɖ gsɡ gcɢ ?gʔ ?-ʡ j-ɟ mjɱ n.ɳ njɲ ngŋ ncɴ bcʙ rcʀ fhɾ f.ɽ V^ⱱ rlɺ ffɸ bfβ tfθ dhð shʃ zhʒ s.ʂ z.ʐ "
    "ccɕ zcʑ jcʝ gfɣ cfχ riʁ h-ħ 9eʕ hcʜ 9-ʢ h^ɦ hjɧ l-ɬ lzɮ vsʋ rtɹ r.ɻ mlɰ wtʍ htɥ l.ɭ ytʎ lcʟ l~ɫ b^ɓ d^ɗ "
    "j^ʄ g^ɠ G^ʛ O.ʘ |1ǀ |2ǁ |-ǂ tsʦ tSʧ dzʣ dZʤ ssß s2ς"
)
_MODIFIERS = (
    ":fː .fˑ '1ˈ '2ˌ hr˞ apʼ ^hʰ ^Hʱ ^jʲ ^wʷ ^Yᶣ ^yʸ ^?ˀ ^9ˁ ^lˡ ^sˢ ^gˠ ^xˣ ^fᶠ ^nⁿ ^mᵐ ^Nᵑ -5˥ -4˦ -3˧ -2˨ "
    "-1˩ |uꜛ |dꜜ _u‿"
)
_DIACRITICS = (
    "`^\u0300 '^\u0301 ^^\u0302 ~^\u0303 -^\u0304 N^\u0306 :^\u0308 0^\u030a ''\u030b v^\u030c ``\u030f "
    "T(\u0318 T)\u0319 cn\u031a cv\u031c T^\u031d Tv\u031e +v\u031f -v\u0320 :v\u0324 0v\u0325 |v\u0329 "
    "Nv\u032a vv\u032c nv\u032f ~v\u0330 ~<\u0334 3v\u0339 Uv\u033a Dv\u033b mv\u033c x^\u033d LI\u035c "
    "li\u0361"
)
_PUNCTUATION = "!d¡ ?d¿ --– 'a' \"l“ \"r” <<« >>» .c· |f| [f[ ]f] un_ bs\\"
_TRIGRAPH = re.compile(r"\\(..)")


def _table() -> dict[str, str]:
    cased = {item[:2]: item[2] for item in _CASED.split()} | {
        letter + sign: unicodedata.normalize("NFC", letter + accent)
        for sign, (accent, letters) in _ACCENTS.items()
        for letter in letters
    }
    others = " ".join((_VOWELS, _CONSONANTS, _MODIFIERS, _DIACRITICS, _PUNCTUATION)).split()
    capitals = {code.capitalize(): letter.upper() for code, letter in cased.items()}
    return cased | capitals | {item[:2]: item[2] for item in others} | {f"{c} ": c for c in "%#^_$"}


TRIGRAPHS = _table()


def without_trigraphs(text: str) -> str:
    """A label as Praat shows it. A trigraph that is not a letter, a diacritic or punctuation is kept."""
    return _TRIGRAPH.sub(lambda found: TRIGRAPHS.get(found[1], found[0]), text)
