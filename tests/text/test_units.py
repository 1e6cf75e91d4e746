import random
import unicodedata
from collections import Counter, defaultdict
from dataclasses import replace

import pytest

from cribless.lexicon.unit_sounds import with_units
from cribless.lm.pieces import WORD_END, split_into_pieces
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.scripts import script_of
from cribless.text.units import inventory_of

SPLIT = Orthography(splits_signs=True)
SCRIPTS = [
    "LATIN",
    "CYRILLIC",
    "GREEK",
    "ARMENIAN",
    "GEORGIAN",
    "ARABIC",
    "HEBREW",
    "SYRIAC",
    "THAANA",
    "NKO",
    "TIFINAGH",
    "ETHIOPIC",
    "HANGUL",
    "KANA",
    "CHEROKEE",
    "CANADIAN",
    "VAI",
    "DEVANAGARI",
    "BENGALI",
    "GURMUKHI",
    "GUJARATI",
    "ORIYA",
    "TAMIL",
    "TELUGU",
    "KANNADA",
    "MALAYALAM",
    "SINHALA",
    "JAVANESE",
    "BALINESE",
    "TIBETAN",
    "THAI",
    "LAO",
    "KHMER",
    "MYANMAR",
]


@pytest.fixture(scope="module")
def characters():
    by_script = defaultdict(list)
    for character in map(chr, range(0xD7A4)):
        if unicodedata.category(character)[0] in "LM":
            by_script[script_of(character)].append(character)
    return by_script


@pytest.mark.parametrize(
    ("word", "units"),
    [
        ("ሰላም", "⟨ስ⟩ ⟨a⟩ ⟨ል⟩ ⟨aa⟩ ⟨ም⟩"),
        ("ቋ", "⟨ቅ⟩ ⟨w⟩ ⟨aa⟩"),
        ("한우", "⟨\u1112⟩ ⟨\u1161⟩ ⟨\u11ab⟩ ⟨\u116e⟩"),
        ("ᎠᎹ", "Ꭰ ⟨Ꮉ⟩ ⟨a⟩"),
        ("ᐃᓄᒃ", "ᐃ ⟨ᓀ⟩ ⟨o⟩ ᒃ"),
        ("くさ", "⟨か⟩ ⟨u⟩ ⟨さ⟩ ⟨a⟩"),
        ("किस्मत", "क् इ स् म् अ त् अ◌"),
        ("കൊച്ച്", "ക് ഒ ച് ച്"),
        ("ไก่", "ก ไ ่"),
        ("ọ̀rọ̀", "ọ̀ r ọ̀"),
    ],
)
def test_a_word_has_its_units_in_the_order_of_its_sounds(word, units):
    assert SPLIT.units(word) == units.split()


@pytest.mark.parametrize("script", SCRIPTS)
def test_any_word_goes_to_units_and_back(characters, script):
    draw, pool = random.Random(script), characters[script]
    extras = [*"\u200c\u200d\u0301'7", *(c for c in pool if unicodedata.combining(c) == 9)]
    drawn = (
        [draw.choice(draw.choice([pool] * 4 + [extras])) for _ in range(draw.randint(1, 7))]
        for _ in range(500)
    )
    words = [unicodedata.normalize("NFC", "".join(word)) for word in [*drawn, *pool[:: 1 + len(pool) // 700]]]
    # A frequent word makes the marked letters of the rest rare, so that their marks are split off.
    learned = replace(SPLIT, inventory=inventory_of(Counter(words) + Counter({words[0]: 5000})))
    grouped = replace(
        learned, groups=[learned.units(word)[:2] for word in words[:50] if len(learned.units(word)) > 1]
    )
    for orthography in (SPLIT, learned, grouped):
        assert [orthography.written("".join(orthography.units(word))) for word in words] == words
    assert {unit for word in words for unit in grouped.units(word)} <= grouped.all_units()


@pytest.mark.parametrize("word", ["ሰላም", "한국", "किताब", "เก่ง"])
def test_whatever_a_search_spells_is_written_in_the_script(word):
    draw, units = random.Random(0), SPLIT.units(word)
    for _ in range(200):
        written = SPLIT.written("".join(draw.choices(units, k=draw.randint(1, 5))))
        assert written and {script_of(character) for character in written} == {script_of(word[0])}


def test_a_rare_marked_letter_is_its_base_and_its_mark():
    learned = replace(SPLIT, inventory=inventory_of({"ọmọ": 5000, "ọ̃m": 1}))
    assert learned.inventory == ["m", "\u0303", "ọ"] and learned.units("ọ̃m̃") == ["ọ", "\u0303", "m", "\u0303"]


def test_a_folder_with_no_orthography_has_letters_for_units(tmp_path):
    assert Orthography.load(tmp_path) == PLAIN and PLAIN.units("ሰላም") == [*"ሰላም"]
    SPLIT.save(tmp_path)
    assert Orthography.load(tmp_path) == SPLIT
    PLAIN.save(tmp_path)
    assert not (tmp_path / "orthography.json").exists()


def test_pieces_never_part_a_vowel_from_its_consonant():
    draw, syllables = random.Random(0), ["เก", "ไป", "มา", "แม่", "ดี"]
    sentences = [["".join(draw.choices(syllables, k=9))] for _ in range(80)]
    for (word,), pieces in zip(sentences, split_into_pieces(sentences, 30, SPLIT), strict=True):
        assert [
            unit for piece in pieces for unit in SPLIT.units(piece.removesuffix(WORD_END))
        ] == SPLIT.units(word)


@pytest.mark.parametrize(
    ("word", "phones"), [("ሹሚ", "ʃ u m i"), ("나비", "n a b i"), ("ᏑᎵ", "s u l i"), ("ಚಿಲು", "tʃ i l u")]
)
def test_units_start_from_the_sounds_in_their_names(word, phones):
    sounds = with_units(
        {},
        SPLIT.units(word),
        ["a", "e", "i", "o", "u", "ə", "b", "k", "l", "m", "n", "s", "t", "tʃ", "ʃ", "j"],
    )
    assert [max(sounds[unit], key=sounds[unit].get) for unit in SPLIT.units(word)] == phones.split()
