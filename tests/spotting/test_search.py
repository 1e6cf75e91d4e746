"""Finding terms in folders of transcripts."""

import shutil

import numpy as np
import pympi
import pytest
from helpers import RATE, refusal, run, write, write_wav

from cribless.annotations.tiers import Passage, Transcript
from cribless.corrections.gather import Gatherer
from cribless.data.datadir import DataDir, Utterance, read_data_dir, write_data_dir
from cribless.decoding.ctm import Token
from cribless.errors import InputError
from cribless.spotting.hits import Hit, Searcher, read_terms
from cribless.spotting.index import INDEX, Index, open_index
from cribless.spotting.output import table_lines, write_elan
from cribless.text.orthography import PLAIN, Orthography

TURKIC = Orthography(case="turkic", same={"ş": "ș"})


def said(text, start=0.0, confidence=0.6, alternatives=()):
    """A word each second."""
    words = tuple(Token(w, start + n, start + n + 0.9, confidence) for n, w in enumerate(text.split()))
    return Passage(start, words[-1].end, text, words, alternatives=tuple(alternatives))


def searcher(*passages, orthography=PLAIN):
    return Searcher(Index.of([Transcript("r", "r.wav", 60, list(passages))], orthography))


def times(hits):
    return [(hit.start, hit.end) for hit in hits]


def test_the_written_word_comes_before_a_near_one_and_others_are_not_found():
    hits = searcher(said("the kalamazo and sycamore in kalamazoo")).find("Kalamazoo!", threshold=0.01)
    assert times(hits) == [(5, 5.9), (1, 1.9)] and hits[0].term == "Kalamazoo!"


def test_a_word_that_the_decoder_never_wrote_is_found_across_wrong_breaks():
    assert times(searcher(said("we saw kala mazu there")).find("kalamazoo")) == [(2, 3.9)]


def test_an_alternative_is_found_by_its_posterior_where_the_transcript_is_far_off():
    rivals = [Token("orange", 0.1, 0.8, 0.45), Token("orange", 2.1, 2.8, 0.01)]
    assert not searcher(said("door hinge porridge")).find("orange")
    assert times(searcher(said("door hinge porridge", alternatives=rivals)).find("orange")) == [(0.1, 0.8)]


def test_alternatives_support_a_phrase_word_by_word():
    other = Token("else", 9, 9.9, 0.5)
    rivals = [Token("green", 0, 0.9, 0.5), Token("apples", 1, 1.9, 0.5)]
    helped, alone = (
        searcher(said("grain ripples", alternatives=given)).find("green apples", 0)[0].score
        for given in ([other, *rivals], [other])
    )
    assert helped > 2 * alone


def test_a_phrase_crosses_a_cut_but_no_long_pause_and_no_recordings_end():
    assert times(searcher(said("one green"), said("apples", 2.5)).find("green apples")) == [(1, 3.4)]
    assert not searcher(said("one green"), said("apples", 9)).find("green apples")
    two = [Transcript("a", "", 0.9, [said("green")]), Transcript("b", "", 2, [said("apples too")])]
    found = Searcher(Index.of(two, PLAIN))
    assert not found.find("green apples") and found.find("apples")[0][1:4] == ("b", 0, 0.9)


@pytest.mark.parametrize("seed", range(10))
def test_whatever_the_transcript_has_is_found_however_unsure_and_whoever_talks_at_once(seed):
    random = np.random.default_rng(seed)
    vocabulary = ["".join(random.choice(list("abé"), random.integers(1, 6))) for _ in range(12)]
    passages = [said(" ".join(random.choice(vocabulary, 20)), start, 0.01) for start in (0, 0.5)]
    found = searcher(*passages)
    for word in vocabulary:
        written = {(w.start, round(w.end, 2)) for p in passages for w in p.words if w.text == word}
        assert written <= set(times(found.find(word)))


def test_a_word_that_is_often_misspelt_alike_is_found_as_surely_as_if_once():
    once, often = (searcher(said("in kalamazu now " * count)).find("kalamazuu", 0.1) for count in (1, 300))
    assert len(often) == 300 and {hit.score for hit in often} == {once[0].score}


def test_a_users_own_spelling_finds_the_nearest_word_unless_that_spelling_is_written():
    sure = [Token("colour", 0, 0.9, 1.0)]
    assert times(searcher(said("colour", 0, 0.99, sure)).find("color")) == [(0, 0.9)]
    assert times(searcher(said("colour color", 0, 0.99, sure)).find("color")) == [(1, 1.9)]


def test_a_wrong_mark_costs_less_than_a_wrong_letter():
    assert times(searcher(said("ilorun x ọlọ́run")).find("olorun", 0))[0] == (2, 2.9)


def test_a_syllables_sign_is_matched_by_its_sounds():
    found = searcher(said("በላም x ሰላማ"), orthography=Orthography(splits_signs=True)).find("ሰሉማ", 0)
    assert times(found)[0] == (2, 2.9)


def test_without_spaces_a_word_is_found_inside_a_phrase_or_its_alternative():
    passage = said("わたしはがくせいです", alternatives=[Token("わたしはせんせいです", 0, 0.9, 0.4)])
    found = searcher(passage, orthography=Orthography(spaces="none"))
    assert times(found.find("がくせい")) == [(0.36, 0.72)] and found.find("はせんせ")[0].score == 0.4
    assert not searcher(said("blackbirds")).find("bird"), "with spaces, a term is a whole word"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder as steps/transcribe.sh leaves it. Its utterances begin 1 and 6 seconds into a recording."""
    home, name = tmp_path_factory.mktemp("a $folder; č"), "anna/my%20story"
    audio = write_wav(home / "anna/my story.wav", np.zeros(9 * RATE))
    utterances = [Utterance("u1", name, "anna", 1, 5), Utterance("u2", name, "anna", 6, 9)]
    write_data_dir(home / "data", DataDir({name: str(audio)}, utterances))
    write(home / "decode/ctm", "u1 1 0.5 1 ıșıklar 0.9\nu1 1 2 1 yandı 0.5\nu2 1 1 1 pencere 0.4\n")
    write(home / "decode/alternatives.ctm", "u1 1 0.5 1 ıșıklar 0.9\nu2 1 1.1 0.8 kapılar 0.4\n")
    TURKIC.save(home / "model")
    run("local/write_transcripts.py", "--model", *(home / n for n in ("model", "data", "decode", "out")))
    shutil.rmtree(home / "decode")
    return home


@pytest.fixture
def home(written, tmp_path):
    return shutil.copytree(written, tmp_path / "copy")


def test_the_command_prints_a_table_and_writes_tiers_that_are_never_trained_on(home):
    (home / "terms").write_text("IŞIKLAR yandı\r\n\r\nKapılar\r\nzzzz\r\n", "utf-16")
    options = ["--terms", "terms", "--elan", "out/hits"]
    done = run("steps/search.sh", *options, "out", "IŞIKLAR", "Kapılar", cwd=home)
    header, *rows = (line.split("\t") for line in done.stdout.splitlines())
    assert header == ["term", "recording", "start", "end", "score"]
    assert sorted(row[:4] for row in rows) == [
        ["IŞIKLAR", "anna/my%20story", "1.50", "2.50"],
        ["IŞIKLAR yandı", "anna/my%20story", "1.50", "4.00"],
        ["Kapılar", "anna/my%20story", "7.10", "7.90"],
    ]
    assert [row[4] for row in rows] == sorted((row[4] for row in rows), reverse=True)
    assert "No hit for 1 of the 4 terms: zzzz" in done.stderr and done.stderr.count("\n") == 1

    eaf = pympi.Eaf(home / "out/hits/anna/my story.eaf")
    hits = [hit[:2] for tier in ("hits", "hits 2") for hit in eaf.get_annotation_data_for_tier(tier)]
    assert sorted(hits) == [(1500, 2500), (1500, 4000), (7100, 7900)]
    assert eaf.media_descriptors[0]["MEDIA_URL"].endswith("anna/my story.wav")
    eaf.to_file(home / "out/hits/anna/my story.eaf")  # As if ELAN had saved it.
    assert not Gatherer(read_data_dir(home / "data"), [], "", None, TURKIC).gather(home / "out")


def test_a_new_search_replaces_its_own_files_but_not_a_persons_or_the_transcripts(home):
    first, second, other = (Hit("x", name, 1, 2, score) for name, score in (("a", 1), ("a", 0.5), ("b", 1)))
    write_elan([first, other], home / "out", home / "hits")
    write(home / "hits/a.eaf", "mine")
    assert write_elan([second], home / "out", home / "hits") == {"a.eaf": "a-2.eaf"}
    assert (home / "hits/a.eaf").read_text() == "mine" and not (home / "hits/b.eaf").exists()
    for folder in ("out", "out/elan", "out/elan/anna"):
        with pytest.raises(InputError, match="a folder of its own"):
            write_elan([first], home / "out", home / folder)


def test_an_earlier_releases_folder_is_searched_by_near_spellings_with_a_note(home):
    (home / "out" / INDEX).unlink()
    done = run("steps/search.sh", home / "out", "IŞIKLER", "kapılar")
    assert [line.split("\t")[::2][:2] for line in done.stdout.splitlines()[1:]] == [["IŞIKLER", "1.50"]]
    assert "by near spellings alone" in done.stderr


def test_an_index_of_other_transcripts_is_not_used(home):
    write(home / "out/ctm", "new 1 0 1 pencere 0.9\n")
    assert open_index(home / "out").recordings == ["new"]


def test_transcripts_with_no_words_give_no_hits(tmp_path):
    write(tmp_path / "ctm", "")
    assert Searcher(open_index(tmp_path)).find("word") == []


def test_a_damaged_or_newer_index_is_refused(home):
    path = home / "out" / INDEX
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="is damaged. Delete it"):
        open_index(home / "out")
    np.savez(path, format_version=2)
    with pytest.raises(InputError, match="newer format"):
        open_index(home / "out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give <out> <term>..."),
        (["word", "out"], "there is no folder word"),
        (["anna", "word"], "anna holds no transcripts"),
        ([".", "word"], "Give out."),
        (["out"], "give the terms"),
        (["out", "word", "--elan", "x"], "Put options before"),
        (["--terms", "absent", "out"], "Cannot read absent"),
        (["--threshold", "30", "out", "word"], "from 0 to 1"),
    ],
)
def test_bad_input_gets_one_line(written, arguments, message):
    said = refusal("steps/search.sh", *arguments, cwd=written)
    assert message in said and said.count("\n") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\n\n?!", "line 3: '\\?!' has no"),
        ("KW1\ta", "has a tab"),
        ("ab " * 300, "too long"),
        ("\n", "no terms"),
    ],
)
def test_a_faulty_file_of_terms_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_terms([], write(tmp_path / "terms", text), PLAIN)


def test_a_term_is_no_formula_in_the_table():
    assert list(table_lines([Hit("=cmd()", "r", 0, 1, 1)]))[1] == "'=cmd()\tr\t0.00\t1.00\t1.000"
