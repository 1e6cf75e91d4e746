import gzip
import itertools
import math
from collections import Counter

import pytest
from helpers import Language, run, write

from cribless.errors import InputError
from cribless.lm import counts as counting
from cribless.lm.arpa import NgramModel, read_arpa, write_arpa
from cribless.lm.kneser_ney import discounts, estimate, estimate_arrays
from cribless.text.words import spell


def probability(model, ngram):
    if ngram in model.log_probs[len(ngram) - 1]:
        return 10 ** model.log_probs[len(ngram) - 1][ngram]
    return 10 ** model.backoffs.get(ngram[:-1], 0) * probability(model, ngram[1:])


def check_sums(model):
    words = [*model.vocabulary, "</s>", "<unk>"]
    unseen = itertools.islice(itertools.product(words[:-2], repeat=len(model.log_probs) - 1), 20)
    for history in [*model.histories()[:600], *model.histories()[-50:], *unseen]:
        assert sum(probability(model, (*history, word)) for word in words) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("size", [1, 300])
@pytest.mark.parametrize("units", [spell, list])
def test_every_history_sums_to_one(tmp_path, order, size, units):
    write_arpa(tmp_path / "lm.gz", estimate(map(units, [["a"], *Language(order).sentences(size)]), order))
    check_sums(read_arpa(tmp_path / "lm.gz"))


def test_discounts_follow_chen_and_goodman():
    # n1..n4 = 8, 4, 2, 1, so Y = 1/2.
    assert discounts([1] * 8 + [2] * 4 + [3] * 2 + [4, 9]) == pytest.approx((0, 0.5, 1.25, 2.0))


def test_a_bigram_worked_by_hand():
    model = estimate([["a", "b"], ["a", "b"], ["b"]], 2)
    # Left contexts: a has 1, b has 2, </s> has 1. Discounts of 0.5, 1 and 0.5 leave 2/4 for four words.
    unigram = (2 - 1) / 4 + 0.5 / 4
    assert probability(model, ("b",)) == pytest.approx(unigram)
    assert probability(model, ("<s>", "b")) == pytest.approx((1 - 0.5) / 3 + (1 + 0.5) / 3 * unigram)


def by_the_book(sentences, order):
    """Chen and Goodman's recursion, with dictionaries."""
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    seen = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    preceded = Counter(ngram[1:] for ngram in seen)
    counts = {
        g: n if len(g) == order or g[0] == "<s>" else preceded[g] for g, n in seen.items() if g != ("<s>",)
    }
    less = {n: discounts([c for g, c in counts.items() if len(g) == n]) for n in range(1, order + 1)}

    def chance(ngram):
        if not ngram:
            return 1 / (1 + sum(len(g) == 1 for g in counts))
        rivals, discount = {g: c for g, c in counts.items() if g[:-1] == ngram[:-1]}, less[len(ngram)]
        spare = sum(discount[min(count, 3)] for count in rivals.values())
        own = rivals[ngram] - discount[min(rivals[ngram], 3)]
        return (own + spare * chance(ngram[1:])) / sum(rivals.values())

    return {ngram: math.log10(chance(ngram)) for ngram in counts}


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_counting_in_arrays_and_in_chunks_gives_the_books_model(monkeypatch, order):
    monkeypatch.setattr(counting, "_CHUNK", 37)
    sentences = [["a"], *Language(order, words=15).sentences(60)]
    found = {g: p for table in estimate(sentences, order).log_probs for g, p in table.items()}
    del found["<s>",], found["<unk>",]
    assert found == pytest.approx(by_the_book(sentences, order))


def test_a_pruned_model_is_normalised_and_keeps_what_matters():
    sentences = [spell(sentence) for sentence in Language(0).sentences(600)]
    sizes = [0, 600, 200, 1]
    models = [estimate_arrays(sentences[:500], 4, max_ngrams=size).model() for size in sizes]
    events = [tuple(["<s>", *s][max(0, i - 2) : i + 2]) for s in sentences[500:] for i in range(len(s))]
    entropies = [
        -sum(math.log(probability(model, event)) for event in events) / len(events) for model in models
    ]
    assert entropies == sorted(entropies) and entropies[1] < 1.1 * entropies[0]
    for size, model in zip(sizes[1:3], models[1:], strict=False):
        assert 0.9 * size < sum(map(len, model.log_probs)) <= size
        check_sums(model)


def test_rare_words_become_unknown_and_are_counted(tmp_path):
    text = write(tmp_path / "text", "The cat sat. The dog sat. The cat ate.\n")
    done = run("steps/train_lm.sh", "--max-vocabulary", 3, text, tmp_path)
    model = read_arpa(tmp_path / "lm.arpa.gz")
    assert model.vocabulary == ["cat", "sat", "the"] and "The other 2 are 22.22%" in done.stderr
    assert ("the", "<unk>") in model.log_probs[1]
    check_sums(model)


def test_word_counts_widen_the_vocabulary(tmp_path):
    text = write(tmp_path / "text", "The cat sat. The dog sat.\n")
    counts = write(tmp_path / "counts", "Goat 30\ntoad\t10\nžába 5\n")
    done = run("steps/train_lm.sh", "--order", 3, "--word-counts", counts, text, tmp_path)
    model = read_arpa(tmp_path / "lm.arpa.gz")
    assert model.vocabulary == ["cat", "dog", "goat", "sat", "the", "toad"] and "left out 1" in done.stderr
    assert probability(model, ("the", "goat")) == pytest.approx(
        3 * probability(model, ("the", "toad")), rel=1e-4
    )
    check_sums(model)


def test_arpa_with_spaces_is_read_and_a_cut_off_one_refused(tmp_path):
    write_arpa(tmp_path / "lm.gz", estimate([["a", "b"]], 2))
    text = gzip.decompress((tmp_path / "lm.gz").read_bytes()).decode()
    assert read_arpa(write(tmp_path / "spaces", text.replace("\t", " "))) == read_arpa(tmp_path / "lm.gz")
    with pytest.raises(InputError, match="cut off"):
        read_arpa(write(tmp_path / "cut", "\n".join(text.splitlines()[:-4])))


@pytest.mark.parametrize("word", ["mi\xa0ko", "mi\u202f5", "\u3000"])
def test_only_ascii_blanks_divide_an_arpa_files_fields(tmp_path, word):
    model = NgramModel([{(word,): -1.0, ("sa",): -0.5}, {(word, "sa"): -0.25}], {(word,): -0.75})
    write_arpa(tmp_path / "lm.arpa", model)
    assert read_arpa(tmp_path / "lm.arpa") == model
