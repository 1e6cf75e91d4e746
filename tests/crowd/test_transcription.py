"""The misperception G2P and the probabilistic transcriptions, against enumeration."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
import pywrapfst as fst
from helpers import total_weight

from cribless.crowd.edit_kernel import count_edits
from cribless.crowd.entropy import curve_point, sample_entropy
from cribless.crowd.misperception import OTHER, Misperception, learn
from cribless.crowd.transcription import Transcriber, heard_acceptor, likeliest_phones
from cribless.decoding.arcs import build_fst, pruned
from cribless.decoding.supervision import Supervision, bigram_acceptor, linear_acceptor
from cribless.errors import InputError

PHONES, LETTERS = ["<eps>", "<sp>", "p", "q"], ["", "x", "y", OTHER]


def random_channel(random):
    table = random.random((4, 4, 4))
    table[:, 0, 1:] = table[0, :, 1:] = table[0, 0] = 0
    table /= table.sum(axis=(1, 2), keepdims=True)
    return Misperception(PHONES, LETTERS, table, 0.2, np.array([1, 0.5, 0.3, 0.2]))


def alignments(phones, letters, run=0):
    """Every list of edits with no more than three insertions or deletions in a row."""
    if not phones and not letters:
        yield []
    for down, across in ((0, 1), (1, 0), (1, 1), (1, 2)):
        longer = 0 if down and across else run + 1
        if down <= len(phones) and across <= len(letters) and longer <= 3:
            edit = (phones[0] if down else 0, *(*letters[:across], 0, 0)[:2])
            yield from ([edit, *rest] for rest in alignments(phones[down:], letters[across:], longer))


def likelihood(channel, phones, network):
    """Equation 19 without the phone model, by listing every string of the network."""
    total = 0.0
    for path in itertools.product(*(slot.items() for slot in network)):
        letters = channel.encode([letter for letter, _ in path if letter]).tolist()
        ways = sum(math.prod(channel.weights[e] for e in edits) for edits in alignments(phones, letters))
        total += ways * math.prod(p for _, p in path)
    return total


def random_network(random, slots):
    return [dict(zip(["", "x", "y", "ž"], random.dirichlet(np.ones(4)), strict=True)) for _ in range(slots)]


def weight_of(acceptor, phones):
    same = fst.compose(linear_acceptor(phones), acceptor.copy().arcsort("ilabel"))
    return math.exp(total_weight(same)) if same.num_states() else 0.0


@pytest.mark.parametrize("seed", range(12))
def test_expected_counts_are_those_of_every_alignment(seed):
    random = np.random.default_rng(seed)
    weights = random_channel(random).weights
    phones, letters = (random.integers(1, 4, random.integers(6)) for _ in range(2))
    counts, expected, total = np.zeros_like(weights), np.zeros_like(weights), 0.0
    for edits in alignments(phones.tolist(), letters.tolist()):
        total += (weight := math.prod(weights[edit] for edit in edits))
        for edit in edits:
            expected[edit] += weight
    assert math.exp(count_edits(phones, letters, weights, counts)) == pytest.approx(total)
    assert counts == pytest.approx(expected / (total or 1))


def test_no_more_than_three_phones_go_unwritten_in_a_row():
    channel = random_channel(np.random.default_rng(0))
    for length, fits in ((3, True), (4, False)):
        found = count_edits(np.full(length, 2), np.zeros(0, int), channel.weights, 0 * channel.table)
        assert np.isfinite(found) == fits
    heard = heard_acceptor(channel.moves([{"x": 1.0}]), np.inf).relabel_pairs([(4, 0)], [(4, 0)])
    assert weight_of(heard, [2] * 7) > 0 == weight_of(heard, [2] * 8)


@pytest.mark.parametrize("seed", range(4))
def test_a_pt_is_the_posterior_of_equation_19(seed):
    random = np.random.default_rng(seed)
    channel, network, counts = random_channel(random), random_network(random, 3), random.random((4, 4))
    bigram = counts / counts.sum(axis=1, keepdims=True)
    pt = Transcriber(channel, bigram_acceptor(counts), 1e3)(network)
    sequences = [random.integers(1, 4, length).tolist() for length in (0, 1, 2, 3, 5)]
    joint = [
        likelihood(channel, phones, network)
        * math.prod(bigram[p] for p in itertools.pairwise([0, *phones, 0]))
        for phones in sequences
    ]
    ratios = np.array([weight_of(pt, phones) for phones in sequences]) / joint
    assert ratios == pytest.approx(ratios[0], rel=1e-3) and total_weight(pt) == pytest.approx(0, abs=1e-3)


def test_pruning_keeps_the_best_path_and_the_phone_model_rules_out():
    random = np.random.default_rng(0)
    channel, network, counts = random_channel(random), random_network(random, 8), random.random((4, 4))
    counts[:, 3] = 0
    narrow, wide = (Transcriber(channel, bigram_acceptor(counts), beam)(network) for beam in (1.0, 50.0))
    assert narrow.num_states() < wide.num_states()
    assert likeliest_phones(narrow, PHONES) == likeliest_phones(wide, PHONES)
    assert weight_of(wide, [2, 3, 2]) == 0 < weight_of(wide, [2, 2, 2])


def test_em_finds_digraphs_deletions_and_insertions(tmp_path):
    random, spelling, pairs = (
        np.random.default_rng(0),
        {"ʃ": "sh", "a": "a", "s": "s", "i": "ee", "ʔ": ""},
        [],
    )
    for _ in range(300):
        said = random.choice(list(spelling), 6, p=[0.22] * 4 + [0.12]).tolist()
        pairs.append((said, list("".join(spelling[phone] + "r" * (random.random() < 0.1) for phone in said))))
    learn(["<eps>", *spelling], pairs).save(tmp_path)
    channel = Misperception.load(tmp_path)
    for table, written in zip(channel.table, ["r", *spelling.values()], strict=True):
        assert "".join(channel.letters[n] for n in np.unravel_index(table.argmax(), table.shape)) == written
    (tmp_path / "misperception.json").write_text('{"format_version": 1, "phones": []}')
    with pytest.raises(InputError, match="damaged"):
        Misperception.load(tmp_path)


def sausage(*slots):
    rows = [(n, label, label, -math.log(p), n + 1) for n, slot in enumerate(slots) for label, p in slot]
    return build_fst(0, np.array(rows), np.append(np.full(len(slots), np.inf), 0))


def test_entropy_is_of_sequences_and_not_of_paths():
    slots, sequences = [[(0, 0.5), (2, 0.3), (3, 0.2)]] * 3, defaultdict(float)
    for path in itertools.product(*slots):
        sequences[tuple(label for label, _ in path if label)] += math.prod(p for _, p in path)
    bits, length = sample_entropy(sausage(*slots), 1500, np.random.default_rng(0))
    assert bits == pytest.approx(-sum(p * math.log2(p) for p in sequences.values()), abs=0.1)
    assert length == pytest.approx(1.5, abs=0.1)


def test_the_oracle_error_falls_as_the_beam_lets_entropy_in():
    pts = Supervision(PHONES, {"u": sausage([(2, 0.6), (3, 0.4)], [(1, 1.0)], [(2, 1.0)])})
    truth = {"u": ["q", "p"], "unheard": ["p", "p"]}
    best, every = (curve_point(truth, pts, beam) for beam in (0.0, 1.0))
    assert (best.entropy, best.oracle, every.oracle) == (0, 75, 50) and 0.3 < every.entropy < 0.7


def test_a_dead_end_is_never_sampled():
    rows = np.array([(0, 2, 2, 0.0, 1), (0, 3, 3, 0.0, 2), (2, 3, 3, 0.0, 3)])
    acceptor = build_fst(0, rows, np.array([np.inf, 0, np.inf, np.inf]))
    assert sample_entropy(acceptor, 20, np.random.default_rng(0)) == pytest.approx((0, 1), abs=1e-5)


def test_pruning_at_the_beams_edge_leaves_no_dead_end():
    """The second path costs just the beam, so rounding decides on each of its arcs."""
    random, dead_ends = np.random.default_rng(0), 0
    for costs in random.random((100, 3)):
        rows = [(0, 2, 2, 0.0, 3), *((state, 3, 3, cost, state + 1) for state, cost in enumerate(costs))]
        acceptor = build_fst(0, np.array(rows), np.array([np.inf, np.inf, np.inf, 0]))
        raw = fst.prune(acceptor, weight=costs.sum())
        dead_ends += raw.num_states() == 3
        assert pruned(acceptor, costs.sum()).num_states() in (2, 4)
        assert np.isfinite(curve_point({"u": ["p"]}, Supervision(PHONES, {"u": acceptor}), costs.sum())).all()
    assert dead_ends
