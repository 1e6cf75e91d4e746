"""From a lexicon's phones to an acoustic model's (the thesis, sections 3.1.2 and 3.2)."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby
from pathlib import Path

from cribless.corpora.ipa import nearest
from cribless.corpora.phoneset import pooled_pieces
from cribless.errors import InputError
from cribless.lexicon.entries import Lexicon, folded, read_lexicon

log = logging.getLogger(__name__)

NO_PHONES = "spn"  # Kaldi's name for speech that has no pronunciation.
_NOISES = {NO_PHONES, "sil", "nsn", "sp"}
_ARPABET = dict(
    pair.split(":")
    for pair in re.split(
        " ",
        "AA:ɑ AE:æ AH:ʌ AH0:ə AO:ɔ AW:aʊ AY:aɪ B:b CH:tʃ D:d DH:ð EH:ɛ ER:ɝ EY:eɪ F:f G:ɡ HH:h IH:ɪ IY:i "
        "JH:dʒ K:k L:l M:m N:n NG:ŋ OW:oʊ OY:ɔɪ P:p R:ɹ S:s SH:ʃ T:t TH:θ UH:ʊ UW:u V:v W:w Y:j Z:z ZH:ʒ",
    )
)


def _as_ipa(phones: Collection[str]) -> dict[str, str]:
    """CMUdict's ARPAbet is told by its names, and X-SAMPA by its being ASCII."""
    spoken = [phone for phone in phones if phone.lower() not in _NOISES]
    if all(phone.rstrip("012") in _ARPABET for phone in spoken):
        return {phone: _ARPABET.get(phone) or _ARPABET[phone.rstrip("012")] for phone in spoken}
    if all(phone.isascii() for phone in spoken):
        from panphon.xsampa import XSampa

        convert = XSampa().convert
        return {phone: convert(phone) for phone in spoken}
    return {phone: phone for phone in spoken}


def to_inventory(phone: str, inventory: Sequence[str]) -> list[str]:
    """A diphthong is split, and a part that the inventory lacks becomes the nearest by its features."""
    if phone in inventory:
        return [phone]
    found = (piece if piece in inventory else nearest(piece, inventory) for piece in pooled_pieces(phone))
    return [unit for unit in found if unit]


def in_units(lexicon: Lexicon, units: Sequence[str], source: Path | str) -> Lexicon:
    """Double consonants become single, as in the recogniser's training. `source` is for messages."""
    counts = Counter(phone for said in lexicon.values() for phones in said for phone in phones)
    ipa = {phone: phone for phone in counts} if counts.keys() <= set(units) else _as_ipa(counts)
    table = {phone: to_inventory(ipa.get(phone, ""), units) for phone in counts}
    is_mark = {p: all(unicodedata.category(c) in ("Sk", "Lm", "Mn", "No") for c in p) for p in counts}
    unknown = sorted(phone for phone in counts if not table[phone] and not is_mark[phone])
    if sum(counts[phone] for phone in unknown) > counts.total() / 2 or not any(table.values()):
        raise InputError(
            f"{source}: phones such as '{(unknown or list(counts))[0]}' match none of the recogniser's. "
            "Write them in the IPA, X-SAMPA or ARPAbet."
        )
    changed = sorted(phone for phone in counts if table[phone] not in ([], [phone]))
    if changed:
        log.info("Phones are taken as: %s", ", ".join(f"{p} {'+'.join(table[p])}" for p in changed))
    mapped = {
        word: [
            heard
            for phones in said
            if (heard := [u for u, _ in groupby(u for p in phones for u in table[p])])
        ]
        for word, said in lexicon.items()
    }
    if unknown:
        log.warning(
            "%s: passed over %s, which name no known sound. That leaves %d words with no phones",
            *(source, " ".join(unknown), sum(not said for said in mapped.values())),
        )
    return {word: said for word, said in mapped.items() if said}


def pronunciations(path: Path, units: Sequence[str] | None) -> Lexicon:
    """Read each folded word's distinct pronunciations, mapped to `units` if they are given."""
    given = folded(read_lexicon(path)).items()
    lexicon = {word: [p for p in said if p != [NO_PHONES]] for word, said in given if said[0] != [NO_PHONES]}
    mapped = in_units(lexicon, units, path) if units else lexicon
    return {word: list(map(list, dict.fromkeys(map(tuple, said)))) for word, said in mapped.items()}


def first_pronunciations(path: Path, units: Sequence[str] | None) -> dict[str, list[str]]:
    """The first of each word's `pronunciations`."""
    return {word: said[0] for word, said in pronunciations(path, units).items()}
