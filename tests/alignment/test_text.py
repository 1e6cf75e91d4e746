"""The user's own characters, through an alignment with a network that hears perfectly."""

import random
import unicodedata

import numpy as np
import pytest

from cribless.alignment.corpus import align_recording
from cribless.alignment.frames import first_outputs, frames_of
from cribless.alignment.omissions import NO_SPEECH, NO_TEXT
from cribless.alignment.pieces import ANY, Speller
from cribless.corrections.stretches import Stretch
from cribless.data.datadir import Utterance
from cribless.decoding.lang import unit_table
from cribless.text.orthography import Orthography

SPLIT = Orthography(splits_signs=True, inside="'")


def aligned(text, said, orthography=SPLIT, with_tree=False, cut_at=None):
    """Each unit of `said` lasts 0.1 s, and each _ is silent for 1 s. The second after `cut_at` is cut."""
    spelt = [unit for word in said.split() for unit in (["<sp>"] if word == "_" else orthography.units(word))]
    units = unit_table(spelt)
    size = 2 * len(units) - 2
    tree = size + np.arange(len(units) ** 2).reshape(len(units), -1) if with_tree else None
    firsts, columns, before = first_outputs(len(units), tree), [], 1
    for label in map(units.index, spelt):
        columns += [firsts[before, label], *[2 * label - 1] * (19 if label == 1 else 1)]
        before = label
    outputs = np.full((len(columns), size + with_tree * len(units) ** 2), -20.0)
    outputs[range(len(columns)), columns] = 0.0
    seconds = len(columns) / 20
    spans = [(0, cut_at), (cut_at + 1, seconds)] if cut_at else [(0, seconds)]
    parts = [outputs[round(20 * start) : round(20 * end)] for start, end in spans]
    frames = frames_of([Utterance("u", "r", "s", *span) for span in spans], parts, firsts, 0.05)
    return align_recording("r", [Stretch(0, seconds, text, "r")], frames, Speller(units, orthography), firsts)


def shown(intervals):
    return [(i.text, round(i.start, 1), round(i.end, 1)) for i in intervals]


def test_case_punctuation_numbers_and_notes_stay_as_written():
    text = "« Né, [door slams] dit-il — en 1984 xxx ﬁn! »"
    (passage,), omissions = aligned(text, "_ ne dit il en tide en lit fin _")
    assert passage.text == text and not omissions and (passage.start, passage.end) == (0, 4.1)
    assert [word.text for word in passage.words] == ["Né,", "dit-il", "en", "1984", "xxx", "ﬁn!"]
    assert shown(passage.words[:2]) == [("Né,", 1.0, 1.2), ("dit-il", 1.2, 1.7)]
    assert [letter.text for letter in passage.letters] == [*"Néditilen", "1984", "xxx", "ﬁ", "n"]
    assert shown(passage.letters[-2:]) == [("ﬁ", 2.8, 3.0), ("n", 3.0, 3.1)]


@pytest.mark.parametrize(
    ("orthography", "text", "letters", "lengths"),
    [
        (SPLIT, "किताब।", ["कि", "ता", "ब"], [2, 2, 2]),
        (SPLIT, "ሰላም።", ["ሰ", "ላ", "ም"], [2, 2, 1]),
        (SPLIT, "\u200fسلام،", [*"سلام"], [1] * 4),
        (SPLIT, "O\u0323\u0300pa", ["O\u0323\u0300", "p", "a"], [1, 1, 1]),
        (
            SPLIT,
            unicodedata.normalize("NFD", "한글"),
            [unicodedata.normalize("NFD", c) for c in "한글"],
            None,
        ),
        (Orthography(groups=[["n", "g"]]), "NGo’a", ["NG", "o", "’", "a"], [1] * 4),
        (Orthography(digits="123"), "Ma3", ["M", "a", "3"], [1] * 3),
    ],
)
def test_letters_are_the_users_own_in_any_script(orthography, text, letters, lengths):
    (passage,), _ = aligned(text, f"_ {orthography.words(text)[0]} _", orthography)
    assert [word.text for word in passage.words] == [text]
    assert [letter.text for letter in passage.letters] == letters
    assert not lengths or [round(10 * (letter.end - letter.start)) for letter in passage.letters] == lengths


@pytest.mark.parametrize("with_tree", [False, True])
def test_a_text_with_no_spaces_is_cut_at_punctuation_and_where_it_is_not_said(with_tree):
    unspaced = Orthography(splits_signs=True, spaces="none")
    text = "さくらがさいた、「はるですね」ぬめぬめぬめぬめぬめぬめぬめぬめよかった。"
    passages, omissions = aligned(text, "_ さくらがさいた _ はるですね _ よかった _", unspaced, with_tree)
    assert [w.text for p in passages for w in p.words] == ["さくらがさいた、", "「はるですね」", "よかった。"]
    assert [(o.kind, o.text) for o in omissions] == [(NO_SPEECH, "ぬめ" * 8)]


def test_an_unknown_letter_with_a_known_base_is_that_and_any_other_matches_anything():
    (piece,) = Speller(unit_table("ab"), SPLIT).pieces("ábжж")
    assert [letter.labels for letter in piece.letters] == [(2,), (3,), (ANY, ANY)]


def test_no_word_spans_sound_that_was_cut_out():
    passages, _ = aligned("abcabc 12 cba", "abcabc a _ b cba", cut_at=0.7)
    assert all(w.end < 0.75 or w.start > 1.65 for p in passages for w in p.words)
    assert shown(passages[-1].words[-1:]) == [("cba", 1.8, 2.1)]


def test_every_character_is_in_an_utterance_or_listed_and_the_tiers_nest():
    draw, kinds = random.Random(0), set()
    signs = [*"abcdeABé1½İß-'’.,(«»)[]<>ंकिเก\u0301\u200d\u200b\u00ad😀", " ", " ", " ", " ", "xxx", " sp "]
    for _ in range(150):
        words = ["".join(draw.choices("abcde", k=5)) for _ in range(draw.randint(1, 80))]
        noise = ["".join(draw.choices(signs, k=draw.choice([0, 0, 0, 3, 30]))) for _ in words]
        text = " ".join(" ".join(map("".join, zip(words, noise, strict=True))).split())
        said = [w + " _" * (draw.random() < 0.1) + " edcbaedcba" * (draw.random() < 0.05) for w in words]
        orthography = Orthography(splits_signs=draw.random() < 0.7, spaces=draw.choice(["words", "none"]))
        passages, omissions = aligned(text, " ".join(said), orthography)
        kinds |= {omission.kind for omission in omissions}
        parts = sorted([*passages, *omissions], key=lambda part: part.start + part.end)
        assert "".join(part.text for part in parts).replace(" ", "") == text.replace(" ", "")
        for passage in passages:
            assert all(word.text in passage.text and len(word.text.split()) == 1 for word in passage.words)
            assert all(passage.start <= word.start < word.end <= passage.end for word in passage.words)
            assert all(
                any(w.start <= x.start < x.end <= w.end for w in passage.words) for x in passage.letters
            )
    assert kinds == {NO_SPEECH, NO_TEXT}
