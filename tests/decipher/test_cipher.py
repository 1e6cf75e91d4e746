import numpy as np
import pytest
from helpers import CONSONANTS, VOWELS, Language, oracle_rate, refusal, run, write

from cribless.data.scoring import score
from cribless.decipher.channel import Channel
from cribless.decipher.control import NEEDED, Control
from cribless.decipher.key import Key, encode
from cribless.decipher.letter_model import letter_graph
from cribless.decoding.arcs import Arcs
from cribless.decoding.lang import unit_table
from cribless.decoding.supervision import Supervision
from cribless.text.textfile import read_transcripts, write_transcripts

# Symbols that other tools reserve are symbols like any other.
CIPHER = dict(
    zip(VOWELS + CONSONANTS, ["0", "<eps>", "#0", "ʃ", "<s>", "A", "a", "9", "<sp>", "$x", "NA"], strict=True)
)


@pytest.mark.parametrize(
    ("noise", "pauses", "pieces", "limit"), [(0.0, 0.0, 0, 2), (0.15, 0.3, 0, 15), (0.05, 0.3, 60, 8)]
)
def test_a_known_cipher_is_recovered(tmp_path, noise, pauses, pieces, limit):
    language, random = Language(1), np.random.default_rng(0)
    text = write(tmp_path / "text.txt", "\n".join(map(" ".join, language.sentences(1500))))
    plain = {f"u{i}": words for i, words in enumerate(language.sentences(150))}

    def enciphered(word):
        heard = [
            c if random.random() >= noise else random.choice([*CIPHER, "", "", "", "", ""]) for c in word
        ]
        return [CIPHER[c] for c in heard if c] + ["sil"] * (random.random() < pauses)

    phones = {
        name: [symbol for word in words for symbol in enciphered(word)] for name, words in plain.items()
    }
    write_transcripts(tmp_path / "phones", phones | {"empty": [], "quiet": ["sil"]})
    run(
        "steps/decipher.sh",
        "--restarts",
        12,
        "--pieces",
        pieces,
        "--lattice-beam",
        5,
        "phones",
        text,
        "out",
        cwd=tmp_path,
    )
    found = read_transcripts(tmp_path / "out/text")
    assert score(plain, found, "CER").rate < limit
    assert oracle_rate(plain, Supervision.load(tmp_path / "out"), False) <= score(plain, found, "CER").rate
    assert found["empty"] == found["quiet"] == []
    key = Key.load(tmp_path / "out")
    assert {
        letter: key.phones[key.channel.lexical[key.letters.index(letter)].argmax()] for letter in CIPHER
    } == CIPHER
    if not noise:  # The last smoothing shares a hundredth of a letter's weight among all the symbols.
        symbols = key.channel.lexical[key.letters.index("a"), key.phones.index("sil") + 1 :]
        assert symbols.min() == pytest.approx(0.01 / len(key.phones), rel=0.5)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.whole
def test_only_language_beats_its_control(tmp_path, shuffled):
    language, random = Language(1), np.random.default_rng(0)
    write(tmp_path / "book", "\n".join(map(" ".join, language.sentences(1500))))
    lines = [[CIPHER[letter] for letter in "".join(words)] for words in language.sentences(100)]
    write_transcripts(
        tmp_path / "phones", {f"u{n}": random.permutation(s) if shuffled else s for n, s in enumerate(lines)}
    )
    step = ["steps/decipher.sh", "--restarts", 12]
    run(*step, "phones", "book", "out", cwd=tmp_path)
    run(*step, "--lm-dir", "out/lm", "--control-for", "out", "phones", "book", "control", cwd=tmp_path)
    assert (Control.load(tmp_path / "control").margin < NEEDED) == shuffled


def test_a_start_solves_a_cipher_that_is_too_short_alone(tmp_path):
    language, letters = Language(1), sorted(CIPHER)
    write(tmp_path / "book", "\n".join(map(" ".join, language.sentences(300))))
    plain = {f"u{n}": words for n, words in enumerate(language.sentences(6))}
    write_transcripts(tmp_path / "phones", {n: [CIPHER[c] for c in "".join(s)] for n, s in plain.items()})
    heard = 0.02 + np.eye(len(letters), len(letters) + 1, 1)
    Key(unit_table(letters), ["", "sil", *map(CIPHER.get, letters)], Channel.given(heard)).save(
        tmp_path / "start"
    )
    run("steps/decipher.sh", "--restarts", 1, "phones", "book", "alone", cwd=tmp_path)
    options = ["--restarts", 1, "--lm-dir", "alone/lm", "--start", "start"]
    run("steps/decipher.sh", *options, "phones", "book", "aided", cwd=tmp_path)
    alone, aided = (
        score(plain, read_transcripts(tmp_path / n / "text"), "CER").rate for n in ("alone", "aided")
    )
    assert aided < 5 and alone > 30
    assert "start is kept" in (tmp_path / "aided/log/decipher.log").read_text()


def test_pauses_are_merged_and_trimmed():
    ((_, labels),) = encode(
        {"u": ["sil", "sil", "a", "a", "sil", "new", "sil", "b", "sil"]}, ["", "sil", "a", "b"]
    )
    assert labels.tolist() == [2, 2, 1, 3]


def test_a_long_line_is_cut_at_pauses_and_loses_no_symbol():
    pieces = encode({"u": (["a"] * 299 + ["sil"]) * 3 + ["a"] * 700}, ["", "sil", "a"])
    assert [(name, len(labels)) for name, labels in pieces] == [("u", n) for n in (299, 299, 299, 500, 200)]


def test_an_input_is_never_overwritten(tmp_path):
    phones, text = write(tmp_path / "phones", "u" + " a b" * 99), write(tmp_path / "text", "a b\n")
    assert "would overwrite" in refusal("steps/decipher.sh", phones, text, tmp_path)


def test_too_few_symbols_are_refused(tmp_path):
    phones, text = write(tmp_path / "phones", "u a b\n"), write(tmp_path / "text", "a b\n")
    assert f"{phones} has 2 symbols" in refusal("steps/decipher.sh", phones, text, tmp_path / "out")


def test_a_heavier_channel_keeps_a_new_word_that_a_light_one_makes_into_a_known_one():
    # The language is "a" with the weight 0.99, or "b" with 0.01. A letter is heard wrongly one time in ten.
    first, label, target = np.array([0, 2, 3, 3]), np.int32([2, 3, 1]), np.int32([1, 1, 2])
    words = letter_graph(
        Arcs(0, first, label, target, np.array([0.99, 0.01, 1.0]), np.array([0.0, 0.0, 1.0]))
    )
    lexical = np.array([[0, 0, 0.5, 0.5], [1, 0, 0, 0], [0, 0, 0.9, 0.1], [0, 0, 0.1, 0.9]])
    key = Key(unit_table("ab"), ["", "sil", "A", "B"], Channel(lexical, 0.0))
    # The two are even at the scale log(99) / log(9), which is 2.09.
    assert [key.scaled(scale).apply(words, {"u": ["B"]}, 1)["u"] for scale in (2.0, 2.2)] == [["a"], ["b"]]
