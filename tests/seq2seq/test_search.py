"""CTC's prefixes and the beam search, against every path and every sentence."""

from collections import defaultdict
from itertools import groupby, product

import numpy as np
import pytest
import torch
from helpers import write
from scipy.special import log_softmax

from cribless.errors import InputError
from cribless.seq2seq import ctc_kernel
from cribless.seq2seq.attention import AttentionDecoder, Memory
from cribless.seq2seq.language_model import LetterLstm
from cribless.seq2seq.search import BeamOptions, Prefixes, search

FRAMES, LABELS = 5, 3


def ctc_scores(seed, frames=FRAMES):
    return log_softmax(2 * np.random.default_rng(seed).normal(size=(frames, LABELS)), axis=1)


def paths_by_sentence(scores):
    found = defaultdict(list)
    for path in product(range(LABELS), repeat=len(scores)):
        sentence = tuple(label for label, _ in groupby(path) if label)
        found[sentence].append(np.exp(scores[range(len(scores)), path].sum()))
    return found


def chances_along(scores, sentence):
    prefixes = Prefixes.empty(scores)
    for label in sentence:
        yield (chance := prefixes.next_chances()[:, label])[0]
        prefixes = prefixes.extended(np.array([0]), np.array([label]), chance)
    yield prefixes.next_chances()[0, 0]


@pytest.mark.parametrize("seed", range(3))
def test_the_chances_multiply_to_those_of_each_prefix_and_sentence(seed):
    every = paths_by_sentence(scores := ctc_scores(seed))
    for sentence, paths in every.items():
        chances = list(chances_along(scores, sentence))
        longer = sum(sum(p) for other, p in every.items() if other[: len(sentence)] == sentence)
        assert (np.prod(chances[:-1]), np.prod(chances)) == pytest.approx((longer, sum(paths)))


def test_a_long_unlikely_sentence_does_not_underflow():
    scores, sentence = ctc_scores(0, 1500), np.random.default_rng(0).integers(1, LABELS, 800)
    cost = torch.nn.functional.ctc_loss(torch.tensor(scores), torch.tensor(sentence), [1500], [800], 0, "sum")
    assert cost > 800
    assert np.log(list(chances_along(scores, sentence))).sum() == pytest.approx(-cost.item())


def test_the_alignment_is_the_likeliest_path():
    for sentence, paths in paths_by_sentence(scores := ctc_scores(4)).items():
        states = ctc_kernel.align(scores, np.array(sentence, np.int64))
        path = [sentence[state // 2] if state % 2 else 0 for state in states]
        assert tuple(label for label, _ in groupby(path) if label) == sentence
        assert np.exp(scores[range(FRAMES), path].sum()) == pytest.approx(max(paths))


@pytest.mark.parametrize(
    ("seed", "ctc_weight", "lm_weight"), [(0, 1, 0), (1, 0.6, 0), (2, 0.7, 0.4), (3, 0, 0)]
)
@torch.no_grad()
def test_a_wide_beam_finds_the_best_sentence(seed, ctc_weight, lm_weight):
    torch.manual_seed(seed)
    decoder, lm, scores = AttentionDecoder(LABELS, 6, 8), LetterLstm(LABELS, 8), ctc_scores(seed)
    decoder.output.weight *= 10
    memory, totals = Memory(torch.randn(1, 3, 6), torch.tensor([3])), {}
    for sentence, paths in paths_by_sentence(scores).items():
        before, wanted = torch.tensor([[0, *sentence]]), (0, range(len(sentence) + 1), [*sentence, 0])
        attended, expected = decoder(memory, before, decoder.start(memory))[0], lm(before)[0]
        said = (1 - ctc_weight) * attended[wanted].sum() + lm_weight * expected[wanted].sum()
        totals[sentence] = said.item() + ctc_weight * np.log(sum(paths)) - 0.1 * len(sentence)
    found = search(decoder, memory, scores, lm, BeamOptions(100, ctc_weight, lm_weight, -0.1))
    assert tuple(found.labels) == max(totals, key=totals.get)
    assert found.score == pytest.approx(max(totals.values()), abs=1e-4)


def test_a_bad_option_is_named_by_its_line(tmp_path):
    with pytest.raises(InputError, match="line 2: write --name=number, with one of --beam, --ctc-weight"):
        BeamOptions.read(write(tmp_path / "decode.conf", "--beam=4\n--ctc-weight=1.5\n"))
