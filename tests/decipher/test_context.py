"""Insertions by letter, and digraphs."""

from itertools import product

import numpy as np
import pytest
from helpers import Language

from cribless.acoustic.model import through_channel
from cribless.decipher import pair_kernel
from cribless.decipher.channel import Channel
from cribless.decipher.context import fit, pairs_of
from cribless.decipher.groups import learn_groups
from cribless.decipher.key import Key, phone_table
from cribless.decoding.lang import unit_table
from cribless.text.orthography import PLAIN


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_sums_over_every_alignment(seed):
    random = np.random.default_rng(seed)
    tables, letters = random.dirichlet(np.ones(4), (2, 3)), random.integers(3, size=3)
    phones = random.integers(1, 4, size=random.integers(1, 7))
    total, expected = 0.0, np.zeros(tables.shape)
    for written in product(range(4), repeat=6):
        if [phone for phone in written if phone] == phones.tolist():
            edits = [0, 1] * 3, np.repeat(letters, 2), written
            total += tables[edits].prod()
            np.add.at(expected, edits, tables[edits].prod())
    counts = np.zeros(tables.shape)
    assert pair_kernel.accumulate(tables, letters, phones, counts) == pytest.approx(np.log(total))
    np.testing.assert_allclose(counts, expected / total, atol=1e-12)


def test_too_many_phones_have_no_path():
    tables, counts = np.full((2, 2, 2), 0.5), np.zeros((2, 2, 2))
    assert pair_kernel.accumulate(tables, np.array([1]), np.array([1, 1, 1]), counts) == -np.inf
    assert not counts.any()


def deciphered(written, heard):
    """A key that knows each letter's own sound, and utterances that are written and heard in other ways."""
    sentences = dict(enumerate(Language(2).sentences(200)))
    words = {str(n): [written(word) for word in said] for n, said in sentences.items()}
    phones = {str(n): list(heard("".join(said))) for n, said in sentences.items()}
    letters, table = unit_table("".join(map("".join, words.values()))), phone_table(phones)
    own = np.array([[0.2] + [0.05 + 3 * (phone == letter) for phone in table[2:]] for letter in letters[2:]])
    key = Key(letters, table, Channel.given(own))
    return key, pairs_of(key, words, phones)


def test_an_unwritten_vowel_is_learned_after_its_own_letter():
    key, pairs = deciphered(str, lambda said: said.replace("k", "kə"))
    heard = unit_table(key.phones[2:])
    weights = fit(key, pairs, PLAIN).insertions(key.phones, heard)
    k, schwa = key.letters.index("k") - 1, heard.index("ə") - 1
    assert weights[k, schwa] > 0.5 and weights.sum() < 1.3 * weights[k, schwa]
    # A frame of that vowel then counts as a further frame of k, and of no other letter.
    scores = np.full((1, 2 * len(heard) - 2), -20.0)
    scores[0, 2 * schwa] = 0.0
    channel = np.zeros(weights.shape)
    channel[:, 0] = 1.0
    assert through_channel(scores, channel, weights).argmax() == 2 * k + 1


def test_two_letters_for_one_sound_become_a_unit():
    key, pairs = deciphered(lambda word: word.replace("ř", "rs").replace("ů", "aa"), str)
    assert sorted(learn_groups(key, pairs, PLAIN)[0].groups) == [["a", "a"], ["r", "s"]]


def test_a_spelling_with_a_letter_for_each_sound_gets_no_groups():
    assert not learn_groups(*deciphered(str, str), PLAIN)[0].groups
