"""Word pieces from SentencePiece, for a language with long words or no spaces."""

import io
from collections.abc import Iterable, Iterator, Sequence

import sentencepiece

from cribless.errors import InputError
from cribless.text.orthography import PLAIN, Orthography

WORD_END = "▁"  # Ends the last piece of a word. No word can contain it.
DEFAULT_PIECES = 4000
_STAND_INS = 0x4E00  # A letter may be several code points, so each goes to SentencePiece as one from here.


def are_pieces(vocabulary: Iterable[str]) -> bool:
    """Whether a vocabulary is of word pieces, and not of whole words."""
    return any(token.endswith(WORD_END) for token in vocabulary)


def split_into_pieces(
    sentences: Sequence[Sequence[str]], size: int, orthography: Orthography = PLAIN
) -> Iterator[list[str]]:
    """Learn a unigram model of at most `size` pieces from the sentences, and cut them up by it."""
    spellings = {
        word: orthography.clusters(word) for word in {word for sentence in sentences for word in sentence}
    }
    alphabet = sorted({letter for spelling in spellings.values() for letter in spelling})
    if len(orthography.inventory) + 1 < size <= len(alphabet) + 1 and orthography.splits_signs:
        size = 2 * len(alphabet)  # A syllabary's signs must leave room for longer pieces.
    if size <= len(alphabet) + 1:
        raise InputError(f"The text has {len(alphabet)} letters, so ask for more than {size} pieces.")
    stand_in = {letter: chr(_STAND_INS + number) for number, letter in enumerate(alphabet)}
    coded = {word: "".join(stand_in[letter] for letter in spelling) for word, spelling in spellings.items()}
    lines, model = [" ".join(coded[word] for word in sentence) for sentence in sentences], io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(lines),
        model_writer=model,
        vocab_size=size,
        hard_vocab_limit=False,
        character_coverage=1.0,
        normalization_rule_name="identity",
        treat_whitespace_as_suffix=True,
        max_sentence_length=1 << 30,
        bos_id=-1,
        eos_id=-1,
        num_threads=1,
        minloglevel=2,
    )
    back = {ord(code): letter for letter, code in stand_in.items()}
    for pieces in sentencepiece.SentencePieceProcessor(model_proto=model.getvalue()).encode(
        lines, out_type=str
    ):
        # A word's end is no piece of its own, or a graph could go round it without reading a letter.
        yield " ".join(pieces).replace(f" {WORD_END}", WORD_END).translate(back).split()
