import itertools
import math

import numpy as np
import pytest
from helpers import write

from cribless.crowd.evidence import Evidence, Stretch, frame_posteriors, units_within
from cribless.crowd.misperception import Moves, learn
from cribless.crowd.networks import join_clips, locate, read_networks, write_networks
from cribless.data.datadir import DataDir, Utterance
from cribless.decoding.ctm import Token
from cribless.errors import InputError


def heard_weight(moves, units, slot=0, run=0):
    """Of every way to write the units, with at most three insertions in a row."""
    total = 0.0 if units else moves.rest[slot]
    for span in range(min(moves.heard.shape[1], len(moves.rest) - slot)):
        if units:
            total += moves.heard[slot, span, units[0] + 1] * heard_weight(moves, units[1:], slot + span)
        if span and run < 3:
            total += moves.heard[slot, span, 0] * heard_weight(moves, units, slot + span, run + 1)
    return total


@pytest.mark.parametrize("seed", range(3))
def test_frame_posteriors_are_those_of_every_path(seed):
    random = np.random.default_rng(seed)
    heard = random.random((5, 3, 3)) * (np.add.outer(range(5), range(3)) < 5)[:, :, None]
    heard[:, 0, 0] = 0
    moves, likelihoods = Moves(heard, random.random(5)), random.random((4, 2, 2))
    expected = np.zeros_like(likelihoods)
    for path in itertools.product(itertools.product(range(2), range(2)), repeat=4):
        if all(unit == before for (before, _), (unit, further) in itertools.pairwise(path) if further):
            weight = heard_weight(moves, [unit for unit, further in path if not further])
            weight *= math.prod(likelihoods[t][cell] for t, cell in enumerate(path)) / (
                2 if path[0][1] else 1
            )
            for t, cell in enumerate(path):
                expected[t][cell] += weight
    assert frame_posteriors(likelihoods, moves) == pytest.approx(expected / expected[0].sum())


def test_an_answer_decides_what_the_audio_leaves_open_and_only_in_its_clip():
    random, spelling = np.random.default_rng(0), {"a": "а", "b": "б", "p": "п"}
    said = [random.choice(list(spelling), 5).tolist() for _ in range(100)]
    channel = learn(["<eps>", "<sp>", *spelling], [(units, [spelling[u] for u in units]) for units in said])
    scores = np.full((8, 8), -10.0, np.float32)
    for start in (0, 4):  # An a, and then b or p.
        scores[start, 2] = scores[start + 1, 3] = scores[start + 2, [4, 6]] = scores[start + 3, [5, 7]] = 0
    for letter, winner, loser in (("б", 4, 6), ("п", 6, 4)):
        stretch = Stretch(0.12, math.inf, [{"а": 1.0}, {letter: 1.0}])
        joined = Evidence({"u": [stretch]}, channel, None, 0.5).added_to("u", scores)
        assert joined[6, winner] > joined[6, loser] + 1 and (joined[:4] == scores[:4]).all()


def test_a_word_is_divided_between_clips_and_pauses_count():
    tokens, spellings = [Token("abcd", 0.2, 0.6), Token("e", 0.9, 1.0)], ["abcd", "e"]
    assert units_within(tokens, spellings, Stretch(0.0, 0.4, [])) == ["<sp>", "a", "b"]
    assert units_within(tokens, spellings, Stretch(0.4, 1.2, [])) == ["c", "d", "<sp>", "e", "<sp>"]


def test_clips_are_found_by_name_or_address():
    known = {"anna/my%20story", "my%20story", "c1"}
    assert locate("anna/my story", known) == locate("https://x.org/a/anna/my%20story.wav?k=1", known)
    assert locate("https://x.org/c1.wav", known) == "c1" and locate("http://[", known) is None


def test_networks_are_read_back_and_joined_in_order_of_time(tmp_path):
    spans = {"late": ("r", 1, 2), "early": ("r", 0, 1), "heard": ("s", 0, 1), "unheard": ("s", 1, 2)}
    recordings = dict.fromkeys("rs", "")
    clips = DataDir(
        recordings, [Utterance(name, r, "x", start, end) for name, (r, start, end) in spans.items()]
    )
    networks = {"late": [{"b": 0.75, "": 0.25}], "early": [{"a": 1.0}], "heard": [{"c": 1.0}]}
    write_networks(tmp_path / "networks", networks)
    write(tmp_path / "summary.json", '{"format_version": 1, "units": "letters"}')
    data = DataDir(recordings, [Utterance(name, name, "x", 0, 2) for name in "rs"])
    assert join_clips(data, clips, read_networks(tmp_path, clips)) == {
        "r": [{"a": 1.0}, {"<sp>": 0.5, "": 0.5}, {"b": 0.75, "": 0.25}, {"<sp>": 1.0}]
    }
    write(tmp_path / "networks", "late [ b 0.7")
    with pytest.raises(InputError, match="late: the line is damaged"):
        read_networks(tmp_path, clips)
