import gzip

import pytest
from helpers import ROOT, Language, refusal, run, write

from cribless.errors import InputError
from cribless.lexicon.borrow import borrow
from cribless.lexicon.entries import read_lexicon
from cribless.lexicon.g2p import G2p
from cribless.lexicon.pooling import borrow_all, borrow_similar, in_inventory, phones_of
from cribless.lexicon.romanise import romanise
from cribless.lexicon.sources import by_epitran
from cribless.report.results import read_results
from cribless.steps.g2p_measures import phone_counts

# Phones with the characters that Phonetisaurus reserves; a silent letter; and one of two phones.
SOUND = {"ů": ["}"], "ř": ["r_0"], "e": ["2"], "l": ["|"], "m": [], "s": ["k", "s"]}


def phone_error(references, guesses):
    errors, length = phone_counts(references, guesses).sum(axis=0)
    return 100 * errors / length


def lexicon_of(words, sound=SOUND):
    return {word: [[phone for letter in word for phone in sound.get(letter, [letter])]] for word in words}


def lines(lexicon):
    return "".join(f"{word}\t{' '.join(said[0])}\n" for word, said in lexicon.items())


def test_rules_are_learned_from_sixty_words():
    words = Language(0, words=200).words
    guesses = G2p.train(lexicon_of(words[:60])).pronounce(words[60:])
    assert phone_error(lexicon_of(words[60:]), guesses) < 2


@pytest.mark.parametrize("lexicon", [{"a": [["a"]]}, {"ab": [["a", "b"]], "w": [list("dablju")]}])
def test_the_smallest_lexicons_train(lexicon):
    assert G2p.train(lexicon).pronounce(["aa", *lexicon]) == {"aa": [["a", "a"]], **lexicon}


def test_ten_words_suffice_and_none_goes_missing(tmp_path):
    seed = lexicon_of(Language(0).words[:10]) | {"tak": [["x"]], "ata": [["a", "t", "a"]]}
    run("steps/train_g2p.sh", write(tmp_path / "seed", lines(seed)), tmp_path / "g2p")
    words, out = (
        ["TATA", "tata", "táta", "Tak", "жж", "<eps>", "#0", "a_a|}", "ta ta", "ta" * 200],
        tmp_path / "out",
    )
    said = run(
        "steps/apply_g2p.sh", write(tmp_path / "words", "\n".join(words)), tmp_path / "g2p", out
    ).stderr
    found = dict(line.split("\t") for line in out.read_text().splitlines())
    assert list(found) == words and all(found.values()) and "ж" in said
    assert found["TATA"] == found["táta"] == "t a t a" and (found["Tak"], found["жж"]) == ("x", "spn")
    assert {"жж\tfailed\tж", "táta\tguessed\tá"} <= set((tmp_path / "out.doubtful").read_text().splitlines())

    (tmp_path / "g2p/g2p.fst").write_bytes(b"cut")
    assert "is damaged" in refusal("steps/apply_g2p.sh", tmp_path / "words", tmp_path / "g2p", out)


def test_nbest_gives_other_pronunciations_after_the_best(tmp_path):
    seed = write(tmp_path / "seed", "ca k a\naca a k a\ncac k a k\ncaa s a a\nta t a\n")
    run("steps/train_g2p.sh", seed, tmp_path)
    run("steps/apply_g2p.sh", "--nbest", 3, write(tmp_path / "words", "tac\nta"), tmp_path, tmp_path / "out")
    assert read_lexicon(tmp_path / "out") == {"tac": [list("tak"), list("tas")], "ta": [list("ta")]}


def test_the_reference_is_the_pronunciation_that_suits_best():
    references = {"a": [list("abcd"), list("xyz")], "b": [list("bb")]}
    assert phone_error(references, {"a": [list("xy"), list("abcd")], "b": []}) == pytest.approx(100 * 3 / 5)


def test_words_are_borrowed_from_the_language_that_looks_alike():
    words = Language(0, words=600).words
    unlike = {word[::-1] + "k": [["q"] * len(word)] for word in Language(5, words=300).words}
    found = borrow(words[:300], {"like": lexicon_of(words[300:]), "unlike": unlike})
    assert sum(name == "like" for name, _, _ in found.entries) > 0.9 * len(found.entries)
    assert phone_error(lexicon_of(words[:300]), found.g2p().pronounce(words[:300])) < 10


@pytest.mark.whole
def test_a_script_that_no_source_has_is_romanised(tmp_path):
    assert [romanise(word) for word in ("příliš", "თბილისი", "жук")] == ["prilis", "tbilisi", "zhuk"]
    latin = [romanise(word) for word in Language(0, words=300).words]
    write(tmp_path / "sources/aaa.tsv", lines(lexicon_of(latin, {})))
    write(tmp_path / "sources/bbb_x.tsv", lines(lexicon_of(latin, {"a": ["o"]})))
    georgian = [word.translate(str.maketrans("aeiuklmnstr", "აეიუკლმნსტრ")) for word in latin]
    words = write(tmp_path / "words", "\n".join(georgian))
    run("local/borrow_lexicon.py", "--leave-out", "bbb", words, tmp_path / "sources", tmp_path / "g2p")
    guesses = G2p.load(tmp_path / "g2p").pronounce(georgian)
    assert phone_error({g: [list(word)] for g, word in zip(georgian, latin, strict=True)}, guesses) < 2


def test_the_recipe_scores_held_out_words(tmp_path):
    (tmp_path / "corpus").mkdir()
    for seed, code in enumerate(("aaa", "bbb")):
        packed = gzip.compress(lines(lexicon_of(Language(seed, words=300).words)).encode())
        (tmp_path / f"corpus/{code}_latn_broad.tsv.gz").write_bytes(packed)
    work, options = tmp_path / "work", ["--sizes", "3 100", "--seeds", 2, "--nj", 1]
    run(ROOT / "egs/lexicon/run.sh", "--corpus", tmp_path / "corpus", "--work-dir", work, *options)
    results = read_results(work / "results.tsv")
    assert results["selected-100", "aaa", "PER"] < 2 < results["random-3", "aaa", "PER"]
    assert results["cross-lingual", "bbb", "PER"] < 10 and (work / "g2p.png").stat().st_size
    assert (
        not read_lexicon(work / "data/pool/aaa.tsv").keys() & read_lexicon(work / "data/test/aaa.tsv").keys()
    )


def test_the_baselines_borrow_whole_lexicons_in_the_same_script():
    words = Language(0, words=50).words
    odd = [word.translate(str.maketrans("aeiukst", "oyxqzvw")) for word in words]
    sources = {name: lexicon_of(words[n::3]) for n, name in enumerate("abc")} | {"odd": lexicon_of(odd)}
    sources |= {"alien": lexicon_of(words, dict.fromkeys("aeiuklmnstr", ["ʘ"])), "greek": {"λέξη": [["l"]]}}
    similar = borrow_similar(words, phones_of(lexicon_of(words)), sources).entries
    assert {name for name, _, _ in similar} == set("abc") and len(similar) == len(words)
    assert {name for name, _, _ in borrow_all(words, sources).entries} == sources.keys() - {"greek"}
    assert in_inventory({"w": [["b", "a"]]}, ["a", "p", "s"]) == {"w": [["p", "a"]]}


def test_epitran_pronounces_a_language_that_it_has():
    assert by_epitran(["čas", "-"], "cs") == {"čas": [["t͡ʃ", "a", "s"]]}
    with pytest.raises(InputError, match="no table for eng-Latn"):
        by_epitran(["time"], "en-us")
