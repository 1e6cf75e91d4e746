"""Many languages' lexicons: WikiPron's, BABEL's, or ones made by espeak-ng's rules from wordfreq's words."""

import logging
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import langcodes
import numpy as np
import wordfreq

from cribless.corpora import babel, espeak
from cribless.corpora.layout import language_of
from cribless.corpora.published import Corpus
from cribless.errors import InputError
from cribless.files import visible_files
from cribless.lexicon.entries import Lexicon, folded, read_lexicon
from cribless.text.words import fold, split_words

log = logging.getLogger(__name__)

# From ISO 639-3 to the code that wordfreq and espeak-ng share, where the spelling shows the vowels.
VOICES = dict(
    pair.split(":")
    for pair in re.split(
        " ",
        "ben:bn bul:bg cat:ca ces:cs dan:da deu:de ell:el eng:en fin:fi fra:fr hin:hi hun:hu ind:id isl:is "
        "ita:it lav:lv lit:lt mkd:mk nld:nl nob:nb pol:pl por:pt ron:ro rus:ru slk:sk slv:sl spa:es swe:sv "
        "tam:ta tur:tr ukr:uk",
    )
)
_AFTER = "mama"  # A lone letter would be read as its name.


def by_rules(words: Sequence[str], voice: str) -> Lexicon:
    """Without stress. A word of which espeak-ng says nothing is left out."""
    texts = [_AFTER, *(f"{word} {_AFTER}" if len(word) == 1 else word for word in words)]
    after, *spoken = (
        [bare for word in said for phone in word if (bare := phone.strip("ˈˌ-"))]
        for said in espeak.pronounce(texts, voice)
    )
    pairs = zip(words, spoken, strict=True)
    return {word: [own] for word, said in pairs if (own := said[: -len(after)] if len(word) == 1 else said)}


def by_epitran(words: Sequence[str], language: str) -> Lexicon:
    """By Epitran's table for a language (Mortensen et al., 2018). A word with no phones is left out."""
    import epitran  # It needs an extra.

    known = langcodes.Language.get(language_of(language)).maximize()
    code = f"{known.to_alpha3()}-{known.script}"
    # English needs another program, and Chinese and Japanese a download.
    if not (tables := [path.stem for path in Path(epitran.__file__).parent.glob(f"data/map/{code}*.csv")]):
        raise InputError(f"Epitran has no table for {code}. In egs/transfer, pass --epitran false.")
    convert = epitran.Epitran(min(tables)).trans_list  # The plain one comes before any variants.
    spoken = {word: [phone for phone in convert(word) if any(map(str.isalpha, phone))] for word in words}
    return {word: [phones] for word, phones in spoken.items() if phones}


def _wikipron_files(corpus: Path) -> dict[str, Path]:
    """A file for each language: its largest, of those whose phones are filtered if there are any."""
    if not corpus.is_dir():
        raise InputError(f"there is no folder {corpus}. Give --corpus the folder of WikiPron's files.")
    folder = next((tsv for tsv in (corpus / "data/scrape/tsv", corpus / "tsv") if tsv.is_dir()), corpus)
    files = [path for path in visible_files(folder) if re.fullmatch(r"[a-z]{3}(_.*)?\.tsv(\.gz)?", path.name)]
    if not files:
        raise InputError(f"{corpus} has no lexicon. Name each as WikiPron does, as in ces_latn_narrow.tsv.")
    files.sort(key=lambda path: ("_filtered" in path.name, path.stat().st_size))
    return dict(sorted({path.name[:3]: path for path in files}.items()))


def _sample(code: str, whole: Lexicon, most: int) -> Lexicon:
    words = [word for word in whole if split_words(word) == [word]]
    log.info("%s: %d words; left out %d that are not one word", code, len(words), len(whole) - len(words))
    return {words[n]: whole[words[n]] for n in np.random.default_rng(0).permutation(len(words))[:most]}


def lexicons(
    corpus: Path | None, most: int, leave_out: Collection[str] = ()
) -> Iterator[tuple[str, Lexicon]]:
    """Each language's code, and at most so many of its words, folded and in a random order."""
    files = _wikipron_files(corpus) if corpus else {}
    for code in (code for code in files or VOICES if code not in leave_out):
        if files:
            whole = folded(read_lexicon(files[code]))
        else:
            common = map(fold, wordfreq.top_n_list(VOICES[code], most))
            whole = by_rules([word for word in common if word.isalpha() or not word.isascii()], VOICES[code])
        yield code, _sample(code, whole, most)


def babel_lexicons(corpora: Sequence[Corpus], most: int) -> Iterator[tuple[str, Lexicon]]:
    """Yield the language code of each BABEL pack, and a sample of at most `most` words of its lexicon."""
    if other := next((corpus for corpus in corpora if corpus.layout != "babel"), None):
        raise InputError(f"no lexicon is read from {other}. Give --source-corpus BABEL's languages alone.")
    for corpus in corpora:
        code = babel.pack_code(corpus.language)
        yield code, _sample(code, babel.lexicon(corpus.folder, corpus.language), most)


def read_sources(folder: Path, leave_out: Collection[str]) -> dict[str, Lexicon]:
    """The folded lexicons in a folder, by their files' names. A name that begins with a code is left out."""
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}. Give one with a lexicon for each language.")
    names = {path.name.partition(".")[0]: path for path in visible_files(folder)}
    kept = {name: path for name, path in names.items() if name.partition("_")[0] not in leave_out}
    if not kept:
        raise InputError(f"{folder} has no other language's lexicon. Add some.")
    return {name: folded(read_lexicon(path)) for name, path in kept.items()}
