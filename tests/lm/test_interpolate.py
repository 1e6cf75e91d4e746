import itertools

import numpy as np
import pytest
from helpers import Language, refusal, run, write
from scipy.optimize import minimize_scalar

from cribless.lm.arpa import read_arpa, write_arpa
from cribless.lm.interpolate import em_weights, interpolate, probability
from cribless.lm.kneser_ney import estimate
from cribless.lm.mixture import Mixture


def check_sums(model):
    words = [word for (word,) in model.log_probs[0] if word != "<s>"]
    unseen = itertools.islice(itertools.product(words, repeat=2), 30)
    for history in [*model.histories()[:150], *model.histories()[-150:], *unseen]:
        assert sum(probability(model, (*history, word)) for word in words) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_mixture_of_any_orders_and_vocabularies_is_exact_and_normalised(seed):
    models = [estimate(Language(n, 30).sentences(60), order) for n, order in ((1, 3), (2, 1 + seed), (3, 2))]
    weights = np.random.default_rng(seed).dirichlet(np.ones(3))
    mixed = interpolate(models, weights)
    assert set(mixed.vocabulary) == {word for model in models for word in model.vocabulary}
    for ngram in (ngram for model in models for table in model.log_probs for ngram in table):
        assert probability(mixed, ngram) == pytest.approx(weights @ [probability(m, ngram) for m in models])
    check_sums(mixed)


@pytest.mark.parametrize("seed", range(3))
def test_pruned_and_unnormalised_models_give_a_normalised_one(seed):
    model, random = estimate(Language(seed, 6).sentences(200), 3), np.random.default_rng(seed)
    model.log_probs[1] = {ngram: p + 0.2 for ngram, p in model.log_probs[1].items() if random.random() < 0.8}
    del model.log_probs[0]["<unk>",]
    check_sums(interpolate([model], np.ones(1)))


def test_em_finds_the_likeliest_weights():
    probs = np.random.default_rng(0).exponential([1.0, 1.3], (500, 2))
    best = minimize_scalar(lambda w: -np.log(probs @ [w, 1 - w]).sum(), bounds=(0, 1)).x
    assert em_weights(probs) == pytest.approx([best, 1 - best], abs=1e-3)


def test_texts_and_arpa_files_are_mixed_by_development_text_or_hypotheses(tmp_path):
    def lines(language, count):
        return [" ".join(words) for words in language.sentences(count)]

    one, other, out = Language(1), Language(2), tmp_path / "out"
    book = write(tmp_path / "book", "\n".join(lines(one, 300)))
    write_arpa(arpa := tmp_path / "theirs.gz", estimate((s.upper().split() for s in lines(other, 300)), 2))
    dev = lines(one, 40) + lines(other, 120) + ["unheard of"]
    for option, text in (("--dev", dev), ("--hypotheses", (f"{n} {line}" for n, line in enumerate(dev)))):
        done = run("steps/mix_lms.sh", option, write(tmp_path / "dev", "\n".join(text)), book, arpa, out)
        assert Mixture.load(out).weights == pytest.approx([0.25, 0.75], abs=0.06)
        assert "No source knows" in done.stderr and "theirs.gz 7" in done.stderr
    check_sums(read_arpa(out / "lm.arpa.gz"))
    assert "no word that a source knows" in refusal(
        "steps/mix_lms.sh", "--dev", write(tmp_path / "x", "zz"), book, out
    )
    assert "would overwrite" in refusal("steps/mix_lms.sh", book, out / "lm.arpa.gz", out)
    assert "--word-lattices true" in refusal("steps/mix_lms.sh", "--lattices", tmp_path, book, out)
