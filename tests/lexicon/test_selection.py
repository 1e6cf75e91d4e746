import itertools
from collections import Counter

import numpy as np
import pytest
import scipy
from helpers import Language, refusal, run, write

from cribless.lexicon.borrow import divergences
from cribless.lexicon.selection import ETA, maximise, ngram_counts, select_words


def ngrams(word):
    edged = f"#{word}#"
    return Counter([*word, *(edged[i : i + n] for n in (2, 3, 4) for i in range(len(edged) - n + 1))])


def objective(chosen, words):
    """Equation 5.14, as it is written."""
    every, own = sum(map(ngrams, words), Counter()), sum(map(ngrams, chosen), Counter())
    return sum(count * (1 - ETA ** -own[u]) for u, count in every.items()) / every.total()


def random_words(seed, count, longest=7):
    random = np.random.default_rng(seed)
    return list(
        dict.fromkeys("".join(random.choice(list("abcř"), random.integers(1, longest))) for _ in range(count))
    )


@pytest.mark.parametrize(("seed", "power"), [(0, 0.0), (1, 0.5), (2, 1.0)])
def test_each_choice_has_the_best_gain_by_the_thesiss_equations(seed, power):
    words, chosen = random_words(seed, 30), []
    for place in select_words(words, 8, length_cost=power):
        before = objective(chosen, words)
        gains = {
            w: (objective([*chosen, w], words) - before) / len(w) ** power for w in words if w not in chosen
        }
        assert gains[words[place]] == pytest.approx(max(gains.values()))
        chosen.append(words[place])
    assert len(chosen) == 8


@pytest.mark.parametrize("seed", range(8))
def test_lazy_and_plain_greedy_agree_even_on_ties(seed):
    words = random_words(seed, 1500) * (1 + seed % 2)
    counts, lengths = ngram_counts(words), np.array([len(word) for word in words])
    arguments = counts, counts.sum(axis=0), lengths ** (seed % 3 / 2), 150, lengths if seed > 3 else None
    lazy, plain = maximise(*arguments), maximise(*arguments, lazy=False)
    assert lazy.places == plain.places and lazy.gains_computed < plain.gains_computed / 2


def test_greedy_is_within_its_bound_of_the_best_subset():
    words = random_words(3, 12)
    best = max(objective(subset, words) for subset in itertools.combinations(words, 3))
    assert (
        objective([words[n] for n in select_words(words, 3, length_cost=0)], words) >= (1 - 1 / np.e) * best
    )


def test_divergences_are_scipys():
    counts = ngram_counts(random_words(0, 40), [2])
    weights = counts[20:].sum(axis=0)
    for rows, value in enumerate(divergences(counts[:20], weights), 1):
        seen = counts[:rows].sum(axis=0) + 0.5 * (weights > 0)
        assert value == pytest.approx(scipy.stats.entropy(weights, seen), rel=1e-4)


def test_the_tool_keeps_spellings_and_budgets_and_a_speakers_work(tmp_path):
    words = [word.capitalize() for word in Language(0).words]
    listed, out = write(tmp_path / "list", "\n".join([*words, "=1+1", words[0].lower()])), tmp_path / "out"
    assert "such as '=1+1'" in run("local/select_words.py", "--num-words", 999, listed, out).stderr
    ranked = out.read_text().split()
    assert sorted(ranked) == sorted(words)
    run("local/select_words.py", "--num-letters", 50, listed, out)
    assert 48 <= len("".join(out.read_text().split())) <= 50
    write(out, "word\tw o r d\n")
    assert "more than an earlier choice" in refusal("local/select_words.py", "--num-words", 5, listed, out)
    assert out.read_text() == "word\tw o r d\n"
