"""The packed graph of a model folder."""

import numpy as np
import pytest
from helpers import Language

from cribless.decoding.arcs import build_fst, read_tables, to_fst, to_tables
from cribless.decoding.decoder import make_graph
from cribless.decoding.packed import read_packed, write_packed
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.lm.kneser_ney import estimate


def same(one, other):
    return one.start == other.start and all(
        a.tobytes() == b.tobytes() for a, b in zip(one[1:], other[1:], strict=True)
    )


@pytest.fixture
def packed(tmp_path):
    make_graph(make_lang(estimate(Language(0).sentences(300), 3), tmp_path, open_vocabulary=True), tmp_path)
    write_packed(tmp_path / "HCLG.packed", read_tables(tmp_path / "HCLG.fst"))
    return tmp_path / "HCLG.packed"


def test_a_decoding_graph_shrinks_and_comes_back_whole(packed):
    plain = packed.with_name("HCLG.fst")
    assert same(read_packed(packed), read_tables(plain)) and packed.stat().st_size < plain.stat().st_size / 4
    assert same(to_tables(to_fst(read_packed(packed))), read_tables(plain))


@pytest.mark.parametrize("seed", range(10))
def test_any_graph_comes_back_whole(tmp_path, seed):
    random = np.random.default_rng(seed)
    states = random.integers(1, 30)
    rows = random.integers(states, size=(random.integers(1, 90), 5)).astype(float)
    rows[:, 3] = random.random(len(rows))
    graph = to_tables(build_fst(random.integers(states), rows, random.choice([0.5, np.inf], states)))
    write_packed(tmp_path / "graph", graph)
    assert same(read_packed(tmp_path / "graph"), graph)


def test_damage_anywhere_is_reported(packed):
    whole, random = packed.read_bytes(), np.random.default_rng(0)
    graph = read_packed(packed)
    for place in [0, 19, 20, 27, 28, 35, 36, 43, *random.integers(44, len(whole), 40)]:
        packed.write_bytes(whole[:place])
        with pytest.raises(InputError, match="missing or damaged"):
            read_packed(packed)
        packed.write_bytes(whole[:place] + bytes([whole[place] ^ 0x44]) + whole[place + 1 :])
        try:
            assert same(read_packed(packed), graph)  # A few bits of a frame mean nothing.
        except InputError as error:
            assert "missing or damaged" in str(error)


def test_a_newer_format_is_named(packed):
    whole = packed.read_bytes()
    packed.write_bytes(whole[:8] + bytes([2]) + whole[9:])
    with pytest.raises(InputError, match="newer format 2"):
        read_packed(packed)
