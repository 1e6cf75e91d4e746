"""Grapheme-to-phoneme conversion by a joint sequence model (the thesis, section 5.2)."""

import hashlib
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cribless.errors import InputError
from cribless.files import atomic, read_json, write_json
from cribless.lexicon import phonetisaurus
from cribless.lexicon.entries import Lexicon, folded
from cribless.lexicon.romanise import romanise, without_marks
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.words import fold, letters

log = logging.getLogger(__name__)

_DESCRIPTION, _MODEL, _VERSION = "g2p.json", "g2p.fst", 1
ORDER = 7
_LONGEST = 60  # Letters or phones. The aligner's time grows with their product.
Aligned = list[tuple[str, tuple[str, ...]]]  # A word's letters, each with its phones.


def align_letters(lexicon: Lexicon, orthography: Orthography = PLAIN) -> list[Aligned]:
    """The words must be folded."""
    pairs = [
        (orthography.units(word.replace(" ", "")), phones)
        for word, said in lexicon.items()
        for phones in said
    ]
    fitting = [(w, p) for w, p in pairs if 0 < len(w) <= _LONGEST and len(p) <= min(_LONGEST, 2 * len(w))]
    alphabet, phones = (sorted({symbol for pair in fitting for symbol in pair[side]}) for side in (0, 1))
    letter, phone = ({symbol: n for n, symbol in enumerate(table)} for table in (alphabet, phones))
    found = phonetisaurus.align([([letter[g] for g in w], [phone[p] for p in said]) for w, said in fitting])
    if not found:
        raise InputError("no word fits its phones. Give words with at most two phones for each letter.")
    if len(found) < len(pairs):
        log.info(
            "%d of %d pronunciations are too long for their words, and teach no rule",
            *(len(pairs) - len(found), len(pairs)),
        )
    return [[(alphabet[g], tuple(phones[p] for p in said)) for g, said in word] for word in found]


@dataclass(frozen=True)
class G2p:
    """With `romanised`, words are put in Latin letters first. `known` words keep their pronunciations."""

    letters: list[str]
    phones: list[str]
    romanised: bool
    known: Lexicon
    model: bytes

    @classmethod
    def train(cls, lexicon: Lexicon, order: int = ORDER) -> "G2p":
        aligned = align_letters(known := folded(lexicon))
        letter = {g: n for n, g in enumerate(sorted({g for word in aligned for g, _ in word}))}
        phone = {
            p: n for n, p in enumerate(sorted({p for word in aligned for _, said in word for p in said}))
        }
        labelled = [[(letter[g], tuple(phone[p] for p in said)) for g, said in word] for word in aligned]
        return cls(list(letter), list(phone), False, known, phonetisaurus.compile_model(labelled, order))

    def save(self, folder: Path) -> None:
        with atomic(folder / _MODEL) as scratch:
            scratch.write_bytes(self.model)
        tables = {name: getattr(self, name) for name in ("letters", "phones", "romanised", "known")}
        write_json(
            folder / _DESCRIPTION, _VERSION, {"sha256": hashlib.sha256(self.model).hexdigest(), **tables}
        )

    @classmethod
    def load(cls, folder: Path) -> "G2p":
        stored, model = read_json(folder / _DESCRIPTION, _VERSION), (folder / _MODEL).read_bytes()
        try:
            if stored.pop("sha256") == hashlib.sha256(model).hexdigest():
                return cls(**stored, model=model)
        except (KeyError, TypeError):
            pass
        raise InputError(f"{folder / _MODEL} is damaged, or does not fit {_DESCRIPTION}. Train it again.")

    @cached_property
    def _label(self) -> dict[str, int]:
        return {letter: label for label, letter in enumerate(self.letters)}

    def _spelling(self, word: str) -> list[str]:
        return letters(romanise(fold(word)) if self.romanised else fold(word).replace(" ", ""))

    def unseen_letters(self, word: str) -> list[str]:
        spelling = [] if fold(word) in self.known else self._spelling(word)
        return list(dict.fromkeys(letter for letter in spelling if letter not in self._label))

    def _labels(self, word: str) -> Iterable[int]:
        """A letter that it never saw is read without its accents, or else not at all."""
        for letter in self._spelling(word):
            label = self._label.get(letter, self._label.get(without_marks(letter)))
            if label is not None:
                yield label

    def pronounce(self, words: Sequence[str], nbest: int = 1) -> Lexicon:
        """Every word has an entry, though it may hold no pronunciation."""
        new = [word for word in words if len(self.known.get(fold(word), [])) < nbest]
        spellings = [list(self._labels(word)) for word in new]
        found = phonetisaurus.decode(self.model, spellings, nbest)
        # The best path may leave every letter silent, and so takes the place of one that does not.
        if short := [place for place, said in enumerate(found) if not said]:
            again = phonetisaurus.decode(self.model, [spellings[place] for place in short], nbest + 1)
            for place, said in zip(short, again, strict=True):
                found[place] = said
        guessed = {w: [[self.phones[p] for p in s] for s in said] for w, said in zip(new, found, strict=True)}
        known = {word: self.known.get(fold(word), []) for word in words}
        return {
            w: (said + [s for s in guessed.get(w, []) if s not in said])[:nbest] for w, said in known.items()
        }
