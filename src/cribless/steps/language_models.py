"""From a text to its n-gram models, their lang directory and the decoding graph."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from cribless.decoding import decoder, word_graph
from cribless.decoding.lang import BOUNDARY_LABEL, Lang, read_fst, read_symbols
from cribless.decoding.letters import LETTERS, estimate_letters, write_letters
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count
from cribless.lm.adopt import adopt
from cribless.lm.arpa import EOS, arpa_lines, read_arpa, write_arpa
from cribless.lm.interpolate import interpolate
from cribless.lm.kneser_ney import estimate_arrays
from cribless.lm.mixture import MIXTURE, Mixture, fitted_weights, is_arpa, read_source, shared_orthography
from cribless.lm.pieces import DEFAULT_PIECES, split_into_pieces
from cribless.ownership import check_free, remove
from cribless.progress import Progress
from cribless.steps.options import LETTER_ORDER, Encoding, TextOptions, Vocabulary, WordCounts
from cribless.text.normalise import read_spelt, read_word_counts
from cribless.text.orthography import ORTHOGRAPHY, Orthography
from cribless.text.textfile import read_lines, read_transcripts

log = logging.getLogger(__name__)

ARPA = "lm.arpa.gz"
_WORDS_FOR_LETTERS = 3_000_000  # More would hardly change a model of letters.
_WORDS_BESIDE_GRAPH = 1_000_000  # The most for the long model of letters, which is pruned in any case.
_PROSE = TextOptions()

Order = Annotated[Count, "the longest n-grams"]
MaxVocabulary = Annotated[int, "if not 0, a text's rarer words become <unk>"]
MaxNgrams = Annotated[int, "if not 0, the model is pruned to this size"]
More = Annotated[Path | None, "normalised sentences, which join each of several texts"]
OpenVocabulary = Annotated[bool, "if true, words outside the vocabulary can be spelt"]


def train_lm(
    text: Path,
    folder: Path,
    *,
    order: Order = 3,
    units: Annotated[
        Literal["words", "letters", "pieces"],
        "or letters, with <sp> after each word; or SentencePiece's pieces",
    ] = "words",
    pieces: Annotated[Count, "the most, with --units pieces"] = DEFAULT_PIECES,
    word_counts: WordCounts = None,
    max_vocabulary: MaxVocabulary = 0,
    max_ngrams: MaxNgrams = 0,
    max_words: Annotated[int, "if not 0, letters are counted in a sample of at most about so many words"] = 0,
    encoding: Encoding = None,
    orthography: Annotated[Path | None, "a prepared text or a model, whose spelling to use"] = None,
    reading: TextOptions = _PROSE,
) -> None:
    """Trains a modified Kneser-Ney model on a text, or a folder of texts, and writes <folder>/lm.arpa.gz.

    The text is normalised first.
    """
    check_free([folder / ARPA])
    given = Orthography.named(orthography) if orthography else None
    sentences, spelling = read_spelt(
        text, encoding, units != "words", reading.overrules(), given, reading.collection()
    )
    if units == "words" and spelling.spaces != "words":
        log.info("The text has no spaces between its words, so this models word pieces")
        units = "pieces"
    if word_counts and units != "words":
        raise InputError(f"--word-counts widens a vocabulary of words. Leave it out with {units}.")
    counts = read_word_counts(word_counts, sentences, encoding, spelling) if word_counts else None
    tokens: Iterable[list[str]] = sentences
    if units == "letters":
        step = -(-sum(map(len, sentences)) // max_words) if max_words else 1
        if step > 1:
            log.info("Counting the letters of one sentence in %d", step)
        spelt = cache(lambda word: spelling.spell([word]))
        tokens = (list(chain.from_iterable(map(spelt, sentence))) for sentence in sentences[::step])
    if units == "pieces":
        tokens = split_into_pieces(sentences, pieces, spelling)
    remove(folder / MIXTURE)
    model = estimate_arrays(tokens, order, counts, max_vocabulary, max_ngrams)
    spelling.save(folder)
    write_lines(folder / ARPA, arpa_lines(list(map(len, model.probs)), model.entries))


def import_lm(arpa: Path, text: Path, folder: Path, encoding: str | None = None) -> None:
    """Write a user's model of words into `folder`, with its words normalised as those of `text` are."""
    sentences, orthography = read_spelt(text, long_words=True)
    units = orthography.all_units() or set(orthography.spell({word for words in sentences for word in words}))
    model, left_out = adopt(read_arpa(arpa, encoding), units, orthography)
    if not model.vocabulary:
        raise InputError(f"{arpa} has no word in the text's alphabet. Give a model of the same language.")
    if (EOS,) not in model.log_probs[0]:
        raise InputError(f"{arpa} has no {EOS}, so no sentence could end. Train it with sentence marks.")
    remove(folder / MIXTURE)
    orthography.save(folder)
    write_arpa(folder / ARPA, model)
    write_lines(folder / "left_out", left_out)
    log.info(
        "%s: %d words; left out %d that are not one word in the text's letters, listed in %s",
        *(arpa, len(model.vocabulary), len(left_out), folder / "left_out"),
    )


def mix_lms(
    source: Sequence[Path],
    folder: Path,
    *,
    dev: Annotated[Path | None, "text like the speech: the weights come from EM on it"] = None,
    hypotheses: Annotated[Path | None, "or from EM on this Kaldi text file, such as a run's out/text"] = None,
    lattices: Annotated[
        Path | None, "or from confidence, in a folder of steps/decode.sh --word-lattices"
    ] = None,
    calibration: Annotated[
        Path | None, "the folder of a map to confidence; by default the shipped one"
    ] = None,
    model: Annotated[
        Path | None, "the model that made the lattices, whose encoder picks the shipped map"
    ] = None,
    order: Order = 3,
    word_counts: WordCounts = None,
    more: More = None,
    max_vocabulary: MaxVocabulary = 0,
    max_ngrams: MaxNgrams = 0,
    encoding: Encoding = None,
) -> None:
    """Interpolates language models into <folder>/lm.arpa.gz, and writes their weights to mixture.json there.

    A source is a text, a folder of texts, or an ARPA model of words. By default the weights are equal.
    """
    from cribless.confidence.calibration import Calibration  # These load compiled kernels.
    from cribless.confidence.tuning import confident_weights
    from cribless.confidence.word_lattice import WORD_LATTICES, load_lattices

    if sum(map(bool, (dev, hypotheses, lattices))) > 1:
        raise InputError("--dev, --hypotheses and --lattices each set the weights. Give only one of them.")
    if (folder / ARPA).resolve() in map(Path.resolve, source):
        raise InputError(f"the result would overwrite {folder / ARPA}. Choose another output folder.")
    check_free([folder / ARPA])
    mapping = Calibration.load(calibration) if calibration else Calibration.shipped(model)
    heard, scale = load_lattices(lattices / WORD_LATTICES) if lattices else ({}, 1.0)
    fitted_to = dev or hypotheses or (lattices and lattices / "text")
    orthography = shared_orthography(source, encoding)
    if dev:
        sentences = read_spelt(dev, encoding, given=orthography)[0]
    elif fitted_to:
        sentences = list(read_transcripts(fitted_to, encoding).values())
    counts, added = None, [line.split() for line in read_lines(more)] if more else []
    if word_counts:
        texts = (read_spelt(path, encoding, given=orthography)[0] for path in source if not is_arpa(path))
        counts = read_word_counts(word_counts, [s for text in texts for s in text], encoding, orthography)
    limits = max_vocabulary, -(-max_ngrams // len(source))
    models = [read_source(path, order, encoding, counts, added, limits, orthography) for path in source]
    weights = (
        fitted_weights(models, sentences, fitted_to) if fitted_to else np.ones(len(models)) / len(models)
    )
    if heard:
        weights = confident_weights(heard, scale, models, mapping, weights, orthography)
    names = [path.name for path in source]
    names = names if len(set(names)) == len(names) else list(map(str, source))
    new_words = float(weights @ list(map(word_graph.unseen_share, models)))
    mixture = Mixture(names, weights.round(5).tolist(), new_words)
    write_arpa(folder / ARPA, interpolate(models, weights))
    orthography.save(folder)
    mixture.save(folder)
    log.info("Weights: %s", mixture.shares())


def make_lang(
    arpa: Path,
    folder: Path,
    *,
    open_vocabulary: OpenVocabulary = False,
    lexicon: Annotated[Path | None, "the words' pronunciations, in place of their letters"] = None,
    units: Annotated[Path | None, "a model, or any folder with a phones.txt, whose units to keep to"] = None,
    pronunciations: Annotated[Count | None, "the most that a word keeps; by default, all"] = None,
) -> None:
    """Makes a lang directory from an ARPA model of words or word pieces, each pronounced as its letters.

    With --lexicon and --units, a word's phones become the nearest that a recogniser has, so that it can
    decode a language that it never heard.
    """
    if lexicon and open_vocabulary:
        raise InputError("--open-vocabulary cannot go with --lexicon. See --help.")
    model, table = read_arpa(arpa), read_symbols(units / "phones.txt") if units else None
    # A folder of units says how words are spelt in them, if it was made from words.
    has_own = units and not lexicon and (units / ORTHOGRAPHY).exists()
    orthography = Orthography.load(units if units and has_own else arpa.parent)
    usual = variants = None
    if lexicon:
        from cribless.lexicon.units import pronunciations as read_pronunciations  # It is slow to load.

        orthography, words = (
            replace(orthography, splits_signs=False, groups=[], inventory=[]),
            model.vocabulary,
        )
        given = read_pronunciations(lexicon, table and table[BOUNDARY_LABEL + 1 :])
        if not (usual := {word: given[word][0] for word in words if word in given}):
            raise InputError(f"{lexicon} has no word of {arpa}. Extend it with steps/apply_g2p.sh.")
        variants = {word: given[word][1:pronunciations] for word in usual}
        if len(usual) < len(words):
            log.warning(
                "Left out %d of %d words, such as '%s', which %s does not pronounce",
                *(len(words) - len(usual), len(words), min(set(words) - usual.keys()), lexicon),
            )
    elif table and (foreign := set(orthography.spell(model.vocabulary)) - set(table)):
        raise InputError(f"{arpa} has the letter '{min(foreign)}', and {units} does not. Normalise it.")
    new_words = Mixture.load(arpa.parent).new_words if (arpa.parent / MIXTURE).exists() else None
    word_graph.make_lang(model, folder, open_vocabulary, usual, table, new_words, orthography, variants)


def _letter_model(text: Path, folder: Path, order: int) -> None:
    train_lm(text, folder / f"char{order}", units="letters", order=order, max_words=_WORDS_FOR_LETTERS)


def prepare_lms(
    text: Path,
    folder: Path,
    *,
    vocabulary: Vocabulary,
    encoding: Encoding = None,
    parts: Annotated[Path | None, "a folder with the text in parts, whose trigrams are mixed equally"] = None,
    more: More = None,
    open_vocabulary: OpenVocabulary = True,
    letter_models: Annotated[bool, "if false, there are none, since decoding alone needs none"] = True,
    jobs: Jobs,
) -> None:
    """Makes all that decipherment and decoding need of a text.

    Those are the character models <folder>/char2 to char5, the word trigram <folder>/word, and its lang
    directory <folder>/lang.
    """
    check_free([*folder.glob(f"char[2-5]/{ARPA}"), folder / "word" / ARPA, *folder.glob("lang/*.fst")])
    if not vocabulary.pieces and not vocabulary.lm and (text.parent / "pieces").is_file():
        vocabulary, parts = replace(vocabulary, pieces=int(read_lines(text.parent / "pieces")[0])), None
    v, words, progress = vocabulary, folder / "word", Progress(1.0)
    estimate = partial(train_lm, text, words, max_vocabulary=v.max_vocabulary, max_ngrams=v.max_ngrams)
    progress.advance(0.02)
    if v.lm:
        import_lm(v.lm, text, words, encoding)
    elif parts:
        mix = partial(mix_lms, sorted(parts.glob("[!.]*")), words, word_counts=v.word_counts, more=more)
        jobs.run(
            folder / "log/word.log", partial(mix, max_vocabulary=v.max_vocabulary, max_ngrams=v.max_ngrams)
        )
    elif v.pieces:
        jobs.run(folder / "log/word.log", partial(estimate, order=4, units="pieces", pieces=v.pieces))
    else:
        jobs.run(folder / "log/word.log", partial(estimate, word_counts=v.word_counts))
    progress.advance(0.28)
    if letter_models:
        jobs.run_each(folder / "log/char.JOB.log", partial(_letter_model, text, folder), range(2, 6))
    progress.advance(0.3)
    lang = partial(make_lang, words / ARPA, folder / "lang", open_vocabulary=open_vocabulary)
    jobs.run(folder / "log/lang.log", lang)


def _add_letters(text: Path, order: int, lang: Lang, folder: Path) -> None:
    sentences = [line.split() for line in read_lines(text)]
    step = max(1, -(-sum(map(len, sentences)) // _WORDS_BESIDE_GRAPH))
    write_letters(folder, estimate_letters(sentences[::step], lang.units, lang.orthography, order))


def _compose(source: Path, folder: Path, tokens: str, text: Path | None, order: int) -> None:
    if tokens == "words":
        lang = Lang.load(source)
    else:
        lang = decoder.unit_lang(read_fst(source / "bigram.fst"), read_symbols(source / "phones.txt"))
    remove(folder / LETTERS)
    if text:
        _add_letters(text, order, lang, folder)
    decoder.make_graph(lang, folder)


def make_graph(
    lang: Path,
    folder: Path,
    *,
    tokens: Annotated[
        Literal["words", "units"],
        "or units: a phone graph, from a folder of steps/train.sh in place of <lang>",
    ] = "words",
    letters_of: Annotated[
        Path | None, "normalised sentences, for a model of letters beside the graph"
    ] = None,
    letter_order: Annotated[Count, "the longest n-grams of that model"] = LETTER_ORDER,
    jobs: Jobs,
) -> None:
    """Makes a decoding graph, <folder>/HCLG.fst, from a lang directory."""
    check_free(folder / name for name in (*decoder.GRAPH_FILES, LETTERS))
    jobs.run(folder / "log/make_graph.log", partial(_compose, lang, folder, tokens, letters_of, letter_order))
