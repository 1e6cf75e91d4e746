"""Training a G2P on a lexicon, and pronouncing words with it."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

from cribless.errors import InputError
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count
from cribless.lexicon import phonetisaurus
from cribless.lexicon.entries import Lexicon, read_lexicon, write_lexicon
from cribless.lexicon.g2p import ORDER, G2p
from cribless.lexicon.units import NO_PHONES
from cribless.lexicon.wordlist import read_words
from cribless.ownership import remove
from cribless.steps.options import Encoding
from cribless.text.table import write_rows

log = logging.getLogger(__name__)


def train_g2p(
    lexicon: Path,
    folder: Path,
    *,
    order: Annotated[Count, "of the joint n-gram"] = ORDER,
    encoding: Encoding = None,
) -> None:
    """Trains a G2P with Phonetisaurus, on ten words or a whole lexicon in any form of docs/lexicons.md."""
    if order < 2:
        raise InputError("Phonetisaurus needs at least bigrams. Raise --order.")
    phonetisaurus.require()
    entries = read_lexicon(lexicon, encoding)
    try:
        model = G2p.train(entries, order)
    except InputError as error:
        raise InputError(f"{lexicon}: {error}") from None
    model.save(folder)
    log.info(
        "Learned %d letters and %d phones from %d words", len(model.letters), len(model.phones), len(entries)
    )


def apply_g2p(
    word_list: Path,
    folder: Path,
    out: Path,
    *,
    nbest: Annotated[Count, "the most lines for a word, best first"] = 1,
    encoding: Encoding = None,
    jobs: Jobs,
) -> None:
    """Pronounces a list of words with the G2P in <folder>.

    <out> has lines of word, tab and phones, in the list's order. <out>.doubtful lists any words with letters
    that the G2P never saw.
    """
    if out.resolve() == word_list.resolve():
        raise InputError(f"the result would overwrite {word_list}. Choose another output file.")
    words, model = list(read_words(word_list, encoding)), G2p.load(folder)
    found: Lexicon = {}
    with ThreadPoolExecutor(jobs.nj) as pool:
        shares = (words[first :: jobs.nj] for first in range(jobs.nj))
        for part in pool.map(lambda own: model.pronounce(own, nbest), shares):
            found |= part
    write_lexicon(out, {word: found[word] or [[NO_PHONES]] for word in words})

    unseen, notes = {word: model.unseen_letters(word) for word in words}, Path(f"{out}.doubtful")
    rows = [
        (w, "guessed" if found[w] else "failed", " ".join(unseen[w]))
        for w in words
        if unseen[w] or not found[w]
    ]
    remove(notes)
    if rows:
        write_rows(notes, ("word", "result", "letters never seen"), rows)
        log.warning(
            "%d of %d words are in doubt, and listed in %s; %d of those failed, and got '%s'. Add words with "
            "these letters to the lexicon: %s",
            *(len(rows), len(words), notes, sum(not said for said in found.values()), NO_PHONES),
            " ".join(sorted({letter for letters in unseen.values() for letter in letters})) or "none",
        )
