import gzip
import itertools

import pytest
from helpers import Language, run, write

from cribless.data.words import spell
from cribless.errors import InputError
from cribless.lm.arpa import read_arpa, write_arpa
from cribless.lm.kneser_ney import discounts, estimate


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
