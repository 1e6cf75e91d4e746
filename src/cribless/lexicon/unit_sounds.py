"""First guesses at the sounds of units that no table of letters has, from their spelling in Latin letters."""

import re
from collections import defaultdict
from collections.abc import Sequence

import regex

from cribless.lexicon.letter_sounds import Sounds
from cribless.lexicon.romanise import romanise
from cribless.lexicon.units import to_inventory
from cribless.text.abugidas import APART
from cribless.text.lookalikes import APOSTROPHES, TURNED
from cribless.text.scripts import script_of
from cribless.text.syllabaries import sound_of_part
from cribless.text.units import base_of

# Unicode's names and uroman spell consonants as English does, and vowels as Italian does. Each spelling here
# stands for the IPA beside it, where repeats weigh a sound. Any other letter has its own value in the IPA.
_SPELLINGS = {
    "": "", "a": "a a a ə e", "aa": "a", "ae": "e", "ai": "a i e", "au": "a u o", "c": "tʃ tʃ k ts",
    "ch": "tʃ", "dh": "d d ð z", "dz": "dz", "eo": "ə o", "eu": "ɨ", "g": "ɡ", "gh": "ɡ ɣ", "h": "h h x",
    "i": "i i i j", "j": "dʒ", "kh": "k x", "kx": "x h", "ng": "ŋ", "ny": "ɲ", "oo": "o u", "ph": "p f",
    "q": "k k k ɡ ɣ", "sh": "ʃ", "sz": "s", "th": "t t t θ s", "ts": "ts", "tz": "ts", "v": "v v w",
    "w": "w w v u u o", "x": "x h", "y": "j j i", "zh": "ʒ",
}  # fmt: skip
# A consonant with no Latin spelling is a glottal stop, or only carries a vowel.
_MAY_BE_GLOTTAL = regex.compile(r"(?=\p{Lo})[\p{Bidi_Class=AL}\p{Bidi_Class=R}\p{InSC=Consonant}]")
_UNHEARD = regex.compile(
    r"[-:\u0300-\u036f\u200c\u200d\p{Sk}\p{InSC=Tone_Mark}\p{InSC=Virama}\p{InSC=Pure_Killer}]"
)


def _phones(spelling: str) -> list[str]:
    """The sounds of a spelling, as a list in which each counts once. The empty sound is silence."""
    if spelling not in _SPELLINGS:
        spelling = re.sub(r"(.)\1+", r"\1", spelling)
    if spelling not in _SPELLINGS and len(spelling) > 1:  # An h after a consonant only marks its breath.
        return [phone for letter in re.sub("(?<=[^aeiou])h", "", spelling) for phone in _phones(letter)]
    return _SPELLINGS.get(spelling, spelling).split() or [""]


def _guess(unit: str) -> list[str]:
    if (part := sound_of_part(unit)) is not None:
        return _phones(part)
    if _UNHEARD.match(unit):
        return [""]
    if script_of(unit.strip(APART)[0]) in ("", "LATIN"):
        return []
    spelling = romanise(base_of(unit))
    if regex.match(r"[\p{InSC=Consonant}\p{InSC=Consonant_Dead}]", unit):
        spelling = spelling.rstrip("aeiou")  # A consonant's name, or its reading alone, has a vowel too.
    heard = _phones(spelling) if spelling or _MAY_BE_GLOTTAL.match(unit) else []
    return heard + [""] * len(heard) * unit.endswith(APART)


def with_units(sounds: Sounds, units: Sequence[str], phones: Sequence[str]) -> Sounds:
    """The letters' usual `sounds`, with a guess in `phones` for each of the `units` that they lack."""
    guessed = dict(sounds)
    for unit in units:
        if (usual := "'" if unit in APOSTROPHES + TURNED else unit.lower()) in sounds:
            guessed[unit] = sounds[usual]
        elif (base_of(unit) not in sounds or unit.endswith(APART)) and (heard := _guess(unit)):
            row: dict[str, float] = defaultdict(float)
            for sound in heard:
                nearest = to_inventory(sound, phones) if sound else [""]
                for phone in nearest:
                    row[phone] += 1 / len(heard) / len(nearest)
            guessed |= {unit: dict(row)} if row else {}
    return guessed
