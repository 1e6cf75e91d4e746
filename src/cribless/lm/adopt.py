"""Making a word model from SRILM or KenLM agree with the normalised text."""

import math
from collections.abc import Collection

from cribless.lm.arpa import BOS, EOS, NEVER, NgramModel
from cribless.text.orthography import PLAIN, Orthography


def adopt(
    model: NgramModel, alphabet: Collection[str], orthography: Orthography = PLAIN
) -> tuple[NgramModel, list[str]]:
    """The model over normalised words, and the tokens left out for not being one word in the alphabet.

    Of n-grams that become the same, such as "The cat" and "the cat", the likeliest stays.
    """
    spelling, left_out = {BOS: BOS, EOS: EOS}, []
    for token in model.vocabulary:
        words = orthography.words(token)
        is_markup = token.startswith(("<", "["))
        if (
            len(words) == 1
            and not is_markup
            and all(letter in alphabet for letter in orthography.units(words[0]))
            and not orthography.is_number(words[0])
        ):
            spelling[token] = words[0]
        else:
            left_out.append(token)
    adopted = NgramModel([{} for _ in model.log_probs], {})
    for given, table in zip(model.log_probs, adopted.log_probs, strict=True):
        for ngram, log_prob in given.items():
            key, log_prob = tuple(spelling.get(token, "") for token in ngram), max(log_prob, NEVER)
            if all(key) and log_prob > table.get(key, -math.inf):
                table[key], adopted.backoffs[key] = log_prob, max(model.backoffs.get(ngram, 0.0), NEVER)
    adopted.backoffs = {history: weight for history, weight in adopted.backoffs.items() if weight}
    return adopted, left_out
