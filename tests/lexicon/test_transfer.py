"""A lexicon's phones on a recogniser's units: graphs, labels, adaptation, and a start for decipherment."""

import numpy as np
import pytest
import pywrapfst as fst
import torch
from helpers import ROOT, TINY_MODEL, Language, refusal, run, total_weight, write, write_wav

from cribless.acoustic.model import AcousticModel
from cribless.data.scoring import score
from cribless.decipher.key import Key
from cribless.decoding.lang import labels_of, read_fst, read_symbols
from cribless.decoding.supervision import Supervision, linear_acceptor
from cribless.decoding.word_graph import make_lang
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.lexicon.letter_sounds import heard_table, load_sounds, with_ipa
from cribless.lexicon.sources import by_rules
from cribless.lexicon.units import in_units
from cribless.lm.kneser_ney import estimate
from cribless.text.textfile import read_transcripts, write_transcripts

PHONES = read_symbols(ROOT / "models/universal/phones.txt")[2:]


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("t͡ʃʰ aʊ̯ ɫ ˥˩ ã ç", "tʃ a u l a x"),
        ("ɓ í ɠ uː t t", "b i ɡ u t"),
        ("CH AW1 L AH0 NG", "tʃ a u l ə n"),
        ("tS 9 r\\ a: g J", "tʃ ə r a ɡ ɲ"),
    ],
)
def test_phones_become_the_recognisers(given, wanted):
    assert in_units({"w": [given.split()]}, PHONES, "file") == {"w": [wanted.split()]}


def test_an_unseen_phone_becomes_the_nearest_and_nonsense_is_refused():
    assert in_units({"w": [["ʒ", "o", "b"]]}, ["p", "z", "u", "m", "i"], "file") == {"w": [["z", "u", "p"]]}
    with pytest.raises(InputError, match="file: phones such as"):
        in_units({"w": [["ж", "ы"]]}, PHONES, "file")


def test_a_lone_letter_is_not_read_as_its_name():
    assert by_rules(["v", "les"], "cs") == {"v": [["v"]], "les": [["l", "e", "s"]]}


def test_words_that_sound_alike_are_told_apart_by_the_language_model(tmp_path):
    model = estimate([["to", "be"]] * 3 + [["two", "bees"]] * 3 + [["mute"]], 2)
    lexicon = {"to": ["t", "u"], "two": ["t", "u"], "be": ["b", "i"], "bees": ["b", "i", "z"]}
    lang = make_lang(model, tmp_path, lexicon=lexicon)
    for said, wanted in (("t u <sp> b i <sp>", ["to", "be"]), ("t u <sp> b i z <sp>", ["two", "bees"])):
        heard = linear_acceptor(labels_of(lang.units)[unit] for unit in said.split())
        path = fst.shortestpath(fst.compose(heard, lang.graph)).topsort()
        assert [lang.words[a.olabel] for s in path.states() for a in path.arcs(s) if a.olabel] == wanted


def test_letters_start_with_their_sounds_or_their_bases_or_none():
    table, unknown = heard_table(load_sounds(ROOT / "models/spelling"), ["m", "ж", "ř", "ლ", "ǂ"], PHONES)
    assert [["", *PHONES][column] for column in table[:4].argmax(axis=1)] == ["m", "ʒ", "r", "l"]
    assert unknown == ["ǂ"] and table.sum(axis=1) == pytest.approx(1) and table.min() > 0


def test_a_lexicon_overrules_the_usual_sounds(tmp_path):
    run("local/prepare_text.py", write(tmp_path / "book", "coco loco taco cola"), tmp_path)
    lexicon = write(tmp_path / "lexicon", "COCO x o x o\nloco l o x o\ncol x o l\n")
    options = ["--spelling", ROOT / "models/spelling", ROOT / "models/universal", tmp_path, tmp_path]
    run("local/make_start.py", "--lexicon", lexicon, *options)
    key = Key.load(tmp_path)
    best = {y: key.phones[row.argmax()] for y, row in zip(key.letters, key.channel.lexical, strict=True)}
    assert (best["c"], best["t"]) == ("x", "t")
    assert "none of the text's letters" in refusal(
        "local/make_start.py", "--lexicon", write(lexicon, "ж ʒ"), *options
    )


def test_a_model_decodes_another_spelling_with_a_lexicon_and_adapts(tmp_path):
    language, respelt = Language(1), str.maketrans("aeiůklmnstř", "абвгдежзикл")
    sentences = {str(n): words for n, words in enumerate(language.sentences(20))}
    for name, words in sentences.items():
        write_wav(tmp_path / f"audio/{name}.wav", language.speak(words)[0])
    truth = {name: [word.translate(respelt) for word in words] for name, words in sentences.items()}
    write_transcripts(tmp_path / "truth", truth)
    write(tmp_path / "lexicon", "".join(f"{w.translate(respelt)} {' '.join(w)}\n" for w in language.words))
    write(tmp_path / "text", "\n".join(map(" ".join, language.sentences(300))).translate(respelt) + "\nаааа")

    def step(script, *arguments):
        return run(script, *arguments, cwd=tmp_path).stderr

    def word_error(model):
        step("steps/decode.sh", "--nj", 1, "graph", model, "feats", "decode")
        return score(truth, read_transcripts(tmp_path / "decode/text")).rate

    step("local/prepare_audio.py", "--vad", "false", "audio", "data")
    step("steps/make_features.sh", "--nj", 1, "--like", TINY_MODEL, "data", "feats")
    step("steps/train_lm.sh", "--order", 2, "text", "lm")
    assert "'аааа'" in step(
        "local/make_lang.py", "--lexicon", "lexicon", "--units", TINY_MODEL, "lm/lm.arpa.gz", "lang"
    )
    step("steps/make_graph.sh", "lang", "graph")
    assert word_error(TINY_MODEL) < 15

    step("local/pronounce_transcripts.py", "--denominator-text", "text", "truth", "lexicon", "lang", "labels")
    labels, bigram = Supervision.load(tmp_path / "labels"), read_fst(tmp_path / "labels/denominator.fst")
    assert total_weight(bigram) == pytest.approx(0, abs=1e-3)
    assert len(labels.acceptors) == 20 and -np.inf < total_weight(labels.acceptors["0"]) < -5
    options = ["--nj", 1, "--keep-output", "true", "--learning-rate", 0.00001, "feats", "labels", "adapted"]
    assert "needs an --init" in refusal("steps/train.sh", *options, cwd=tmp_path)
    step("steps/train.sh", "--init", TINY_MODEL, *options)
    before, after = (AcousticModel.load(m).network.output.weight for m in (TINY_MODEL, tmp_path / "adapted"))
    assert 0 < torch.dist(before, after, np.inf) < 0.01 and word_error("adapted") < 15


def test_a_latin_letter_may_have_its_sound_in_the_ipa():
    alphabet = ["c", "ɔ", "ɛ̀", "ŋ", "ж"]
    sounds = with_ipa(load_sounds(ROOT / "models/spelling"), alphabet, PHONES)
    table, unknown = heard_table(sounds, alphabet, PHONES)
    assert [["", *PHONES][column] for column in table[1:].argmax(axis=1)] == ["o", "e", "n", "ʒ"]
    assert not unknown and sounds["c"]["c"] > 0.2 < sounds["c"]["k"]


def test_a_script_with_no_known_sound_gets_no_start(tmp_path):
    run("local/prepare_text.py", write(tmp_path / "book", "\U00010600\U00010601 \U00010601"), tmp_path)
    options = ["--spelling", ROOT / "models/spelling", TINY_MODEL, tmp_path, tmp_path]
    write_lines(tmp_path / "channel.json", ["of an earlier text"])
    assert "has no start" in run("local/make_start.py", *options).stderr
    assert not (tmp_path / "channel.json").exists()
