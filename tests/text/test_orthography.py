import gzip
import random
import re
from collections import Counter

import pytest
from helpers import Language, refusal, run, write

from cribless.corrections.correction import spoken_words, why_unfit
from cribless.errors import InputError
from cribless.lexicon.entries import folded
from cribless.text.learning import Overrules
from cribless.text.normalise import normalise
from cribless.text.orthography import Orthography
from cribless.text.sentences import Reading


def learned(path, text, **overrules):
    reading = Reading(overrules=Overrules(**overrules))
    (sentences,), summary = normalise(reading, reading.texts([write(path / "raw", text)]))
    return [word for sentence in sentences for word in sentence], reading.orthography, summary


def book(respell, quotes="‘’", seed=3):
    """About 1,500 words with quotations, colons and numbers; and those words."""
    draw, lines, words = random.Random(seed), [], []
    for sentence in Language(seed, words=500).sentences(300):
        words += (said := [respell(word) for word in sentence])
        said = [said[0][0].upper() + said[0][1:], *said[1:]]
        kind = draw.random()
        if kind < 0.1:
            said[0], said[-1] = quotes[0] + said[0], said[-1] + quotes[1]
        elif kind < 0.15:
            said[0], said[1] = said[0] + ":", said[1][0].upper() + said[1][1:]
        elif kind < 0.25:
            said.insert(2, str(draw.choice([7, 17, 1984, 3, 34])))
        lines.append(" ".join(said) + draw.choice("..!?"))
    return "\n".join(lines), words


SPELLINGS = {
    "no sign": ("^$", ""),
    "apostrophe": ("k", "’"),
    "last apostrophe": ("(?<=..)[ei]$", "’"),
    "first apostrophe": ("^[kl]", "‘"),
    "colon": ("ů", "u:"),
    "plus": ("ů", "+"),
    "acute": ("e", "e´"),
    "dot": ("l(?=.)", "l·l"),
    "clicks": ("t", "!"),
    "two bars": ("s", "||"),
    "tone letters": ("([ae])", r"\1˧˥"),
    "seven": ("k", "7"),
    "tone digits": ("([ai])", r"\g<1>34"),
    "hyphen": ("(?<=^..)(?=..)", "-"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_words_stay_whole_and_punctuation_goes(tmp_path, name):
    text, truth = book(lambda word: re.sub(*SPELLINGS[name], word))
    words, orthography, _ = learned(tmp_path, text)
    assert len(words) == len(truth) > 1400
    right = Counter((said.isalpha(), found == said) for found, said in zip(words, truth, strict=True))
    assert right[False, True] >= 19 * right[False, False] and right[True, False] <= 6
    assert orthography.words(" ".join(words)) == words


def test_quotations_alone_make_no_letter(tmp_path):
    text, truth = book(str, quotes="''")
    words, orthography, _ = learned(tmp_path, text.replace(". ", ".") + " #kasa and/or ka,ma")
    assert words[:-5] == truth and (orthography.inside, orthography.first, orthography.last) == ("'", "", "")


@pytest.mark.parametrize("seed", range(12))
def test_normalising_twice_changes_nothing(tmp_path, seed):
    draw = random.Random(seed)
    signs = draw.sample([*"'’‘ʼ:+-!?.,7³\"´˥|İIıﬁŉ\u0301\u0329\u0323\u200c\u00adɑа"], 9)
    tokens = ["".join(draw.choices([*"aakmoK", *signs], k=draw.randint(1, 6))) for _ in range(120)]
    text = " ".join(draw.choices(tokens, k=600))
    _, orthography, _ = learned(tmp_path, text, keep_case=seed % 4 == 0)
    once = orthography.words(text)
    assert orthography.words(" ".join(once)) == once


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Ng’a ng’e ng'i ngʼo ngꞌu", "ng’a ng’e ng’i ng’o ng’u"),
        ("Taʼ taʼa kuʼi ku’u ‘ma na’", "taʼ taʼa kuʼi kuʼu ma na"),
        ("ọmọ ọba o\u0329ko\u0329\u0300", "ọmọ ọba ọkọ̀"),
        ("ﬁma ke-\nsi kesi.", "fima kesi kesi"),
        ("ناما نـــاما ﻧﺎﻣﺎ", "ناما ناما ناما"),
        ("یکی " * 30 + "يکي رئیس", "یکی " * 31 + "رئیس"),
        ("അവൻ അവൻ അവന്\u200d പൻ", "അവൻ അവൻ അവൻ പൻ"),
        ("അവന്\u200d അവന് അവന്\u200dമാര്\u200d", "അവൻ അവന് അവൻമാർ"),
        ("кӏант к1ант цӏа ц1а 1 шо 11 де", "кӏант кӏант цӏа цӏа шо де"),
        ("мама мaма copy дома дома", "мама мама дома дома"),
        ("Irmak ırmak IŞIK İz iz", "ırmak ırmak ışık iz iz"),
        ("ᎾᎹ ᏙᎷ ᎨᏏ", "ᎾᎹ ᏙᎷ ᎨᏏ"),
        ("SENĆOŦEN ÁLEṈs TŦE SW̱ELE", "SENĆOŦEN ÁLEṈs TŦE SW̱ELE"),
        ("ሰላም ለዓለም ሰላም ለዓለም BBC ሰላም ጷ", "ሰላም ለዓለም ሰላም ለዓለም ሰላም ጷ"),
        ("θaka maθi naka", "θaka maθi naka"),
    ],
)
def test_one_letter_is_written_one_way(tmp_path, text, words):
    assert learned(tmp_path, text)[0] == words.split()


@pytest.mark.parametrize("end", "\n\r\v\f\x85\u2028\u2029")
def test_every_line_break_ends_a_line(tmp_path, end):
    assert Reading().texts([write(tmp_path / "raw", f"ka ma{end}na ta{end}")]) == [
        [["ka", "ma"], ["na", "ta"]]
    ]


def test_a_rare_letter_of_the_script_is_kept(tmp_path):
    assert learned(tmp_path, "kana mata\n" * 9000 + "façade ŋa")[0][-2:] == ["façade", "ŋa"]


@pytest.mark.parametrize(
    ("text", "overrules", "words"),
    [
        ("ka'a ma’a na+a", {"punctuation": "'+"}, "ka a ma a na a"),
        ("kana " * 200 + "ka-ma 7a ma:", {"letters": "- 7 :"}, "kana " * 200 + "ka-ma 7a ma:"),
        ("na7a ka7 mi", {"punctuation": "7"}, "mi"),
        ("ka'a kaʼa", {"letters": "'ʼ"}, "ka'a kaʼa"),
        ("qama Qama toH", {"keep_case": True}, "qama Qama toH"),
    ],
)
def test_the_user_overrules_what_is_learned(tmp_path, text, overrules, words):
    assert learned(tmp_path, text, **overrules)[0] == words.split()


@pytest.mark.parametrize("overrules", [{"letters": "<"}, {"letters": "+", "punctuation": "+"}])
def test_an_impossible_overrule_is_refused(overrules):
    with pytest.raises(InputError, match="--letters"):
        Overrules(**overrules)


def test_each_decision_has_a_count_an_example_and_its_cure(tmp_path):
    summary = learned(tmp_path, "k+s+ n+ma kana " * 99 + "ka-ma ka-ma covid19")[2]
    assert summary.decisions == [
        ("Letter", "+ is a letter in 198 words, such as k+s+. If it never is, pass --punctuation +"),
        ("Punctuation", "- is taken for punctuation, and becomes a space, in 2 words, such as ka-ma. "
         "If it is a letter, pass --letters -"),
        ("Numbers", "Digits make a number of 1 word, such as covid19. "
         "If they are letters, name them, as in --letters 19"),
    ]  # fmt: skip


def test_transcripts_and_lexicons_are_spelt_as_the_text_is(tmp_path):
    _, orthography, _ = learned(tmp_path, "Ta’ na7ma tolu’. Ke7i’ ta’ hiru ta.")
    assert spoken_words("Ta' na7ma [laughs]", orthography) == ["ta’", "na7ma"]
    assert not why_unfit("Ta' na7ma", orthography.all_units(), orthography)
    assert "digits" in why_unfit("ta 77", orthography.all_units(), orthography)
    assert list(folded({"Ta'": [["t", "a"]]}, orthography)) == ["ta’"]


def test_language_models_and_scoring_keep_the_words(tmp_path):
    text, counts = (
        write(tmp_path / "raw", "Ta’ na:ma tolu’. Ke:si’ ta’ hiru ta."),
        write(tmp_path / "counts", "hi:ru' 5"),
    )
    run("steps/train_lm.sh", "--word-counts", counts, "--keep-case", "true", text, tmp_path / "cased")
    run("steps/train_lm.sh", "--word-counts", counts, text, tmp_path / "lm")
    cased, arpa = (
        gzip.decompress((tmp_path / f"{name}/lm.arpa.gz").read_bytes()).decode() for name in ("cased", "lm")
    )
    assert {"ta’", "ta", "na:ma", "hi:ru’"} < set(arpa.split()) and "Ta’" in cased.split()
    said, found = write(tmp_path / "ref", "u Ta', na:ma."), write(tmp_path / "hyp", "u ta’ ná:ma")
    assert "%WER 50.00" in run("local/score.py", "--orthography", tmp_path / "lm", said, found).stdout
    assert (
        "%WER 0.00"
        in run("local/score.py", "--orthography", tmp_path / "lm", "--marks", "false", said, found).stdout
    )


@pytest.mark.parametrize(("gap", "spaces"), [(" ", "phrases"), ("\n", "none")])
def test_a_script_without_spaces_gets_word_pieces(tmp_path, gap, spaces):
    draw = random.Random(0)
    text = gap.join("".join(draw.choices(["เก", "ไป", "มา", "แม่", "ดี"], k=12)) for _ in range(200))
    run("steps/train_lm.sh", write(tmp_path / "raw", text), tmp_path / "lm")
    assert "▁" in gzip.decompress((tmp_path / "lm/lm.arpa.gz").read_bytes()).decode()
    assert Orthography.load(tmp_path / "lm").spaces == spaces


def test_han_characters_are_refused_with_the_cure(tmp_path):
    said = refusal("local/prepare_text.py", write(tmp_path / "raw", "私は学生です。"), tmp_path / "out")
    assert "Han characters" in said and "pinyin" in said


@pytest.mark.parametrize(
    ("often", "word"),
    [
        ('"kasa mila"', "kasa"),
        ("'kasa mila'", "mila"),
        ("kasa,mila", "kasa"),
        ("’n mila", "’n"),
        ("kasa' ta", "kasa'"),
    ],
)
def test_a_recurring_quotation_is_no_letter_and_a_lone_elision_is(tmp_path, often, word):
    sentences = [
        " ".join([said[0], often * (n % 12 == 0), *said[1:]])
        for n, said in enumerate(Language(3, 500).sentences(300))
    ]
    assert learned(tmp_path, ".\n".join(sentences))[0].count(word) >= 25


def test_a_few_latin_capitals_make_no_text_of_capitals(tmp_path):
    assert learned(tmp_path, "ሰላም ለዓለም " * 20 + "III")[1].case == "lower"


@pytest.mark.parametrize(("comma", "stop"), [("\u0387", "."), ("՝", "։"), (",", "|"), ("", "|")])
def test_a_sign_that_only_marks_pauses_is_no_letter(tmp_path, comma, stop):
    sentences = Language(3, 500).sentences(300)
    text = "\n".join(f"{said[0]}{comma} {' '.join(said[1:])}{stop}" for said in sentences if len(said) > 1)
    assert all(map(str.isalpha, learned(tmp_path, text)[0]))


def test_a_sign_that_only_ends_words_is_a_letter_if_stops_follow_it(tmp_path):
    text, truth = book(lambda word: re.sub("e$", "e·", word))
    assert learned(tmp_path, text)[0] == truth


@pytest.mark.parametrize("stray", ["15", "2560", "BBC", "山"])
@pytest.mark.parametrize("syllables", ["かきくけこさしすせそ", ["เก", "ไป", "มา", "แม่", "ดี"]])
def test_a_phrase_with_no_spaces_loses_only_its_numbers_and_foreign_words(tmp_path, syllables, stray):
    draw = random.Random(0)
    halves = [["".join(draw.choices(syllables, k=20)) for _ in range(2)] for _ in range(20)]
    words, _, summary = learned(tmp_path, "\n".join(map(stray.join, halves)))
    assert words == [half for pair in halves for half in pair]
    assert summary.numbers + summary.foreign == len(halves)


@pytest.mark.parametrize(
    "line",
    [
        "{n}.{n} {a}.{n}.{n} {b}",
        "{a}{n}.{n}{b} ๑.๒",
        "{n}.{n} {a}.{b}",
        "{n}-{n} {a}-{n} {b}",
        "{a}{n}'{n}{b}",
    ],
)
def test_the_signs_of_section_numbers_are_no_letters_in_a_script_without_spaces(tmp_path, line):
    draw, syllables = random.Random(0), ["เก", "ไป", "มา", "แม่", "ดี"]
    phrases = [["".join(draw.choices(syllables, k=8)) for _ in "ab"] for _ in range(200)]
    text = "\n".join(line.format(n=draw.randint(1, 9), a=a, b=b) for a, b in phrases)
    assert learned(tmp_path, text)[0] == [phrase for pair in phrases for phrase in pair]


def test_nor_in_a_script_with_spaces(tmp_path):
    text, truth = book(str)
    words, orthography, _ = learned(tmp_path, re.sub(r"[.!?]$", ".1.2", text, flags=re.M))
    assert words == truth and "." not in orthography.inside


def test_a_sign_before_a_tone_digit_is_still_a_letter(tmp_path):
    text, truth = book(lambda word: word.replace("a", "a+3").replace("i", "i3").replace("e", "e5"))
    assert learned(tmp_path, text)[0] == truth
