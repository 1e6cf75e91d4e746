"""Dictionaries, and tables with glosses or several pronunciations."""

import pytest
from helpers import write

from cribless.errors import InputError
from cribless.lexicon.entries import read_lexicon
from cribless.lexicon.wordlist import read_words

WANTED = {"miko": [list("miko"), list("meko")], "sanu": [list("ʃanu")]}


def form(text, language="qaa"):
    return f'<form lang="{language}"><text>{text}</text></form>'


LIFT = f"""<?xml version="1.0"?><lift>
<entry><lexical-unit>{form("mik")}</lexical-unit><citation>{form("mi<span>ko</span>")}</citation>
<pronunciation>{form("miko", "qaa-fonipa")}{form("miko.wav", "qaa-Zxxx-x-audio")}</pronunciation>
<pronunciation>{form("ˈme.ko")}</pronunciation>
<sense><gloss lang="en"><text>eat</text></gloss></sense></entry>
<entry><lexical-unit>{form("ʃanu", "qaa-fonipa")}{form("sanu")}</lexical-unit></entry>
<entry dateDeleted="2020-01-01"><lexical-unit>{form("old")}{form("old", "qaa-fonipa")}</lexical-unit></entry>
<entry><lexical-unit>{form("ta")}{form("ta", "qaa-fonipa")}</lexical-unit>
<trait name="morph-type" value="suffix"/>
</entry></lift>"""
TOOLBOX = "\\lx miko\n\\ph miko; meko\n\\ge eat\n\\se sanu\n\\ph [ʃanu]\n\n\\lx -ta\n\\ph ta\n"


@pytest.mark.parametrize(
    "text",
    [
        LIFT,
        TOOLBOX,
        'Headword,Gloss,IPA\nmiko,eat,"miko, meko"\nsanu,goat,ʃanu\n',
        "Gloss\tQaa\tPronunciation 1\tPronunciation 2\neat\tmiko\tmiko\tmeko\ngoat\tsanu\tʃanu\t\n",
        "miko\t/ˈmiko/, /meˈko/\nsanu\t/ʃanu/\n",
        "miko\tmiko ~ meko\nsanu\tʃanu\n",
        "miko\t[miko]\t[meko]\teat\nsanu\t[ʃanu]\t\tgoat\n",
        "Mot;Sens;Sons\nmiko;to eat;m i k o\nmiko;eaten;m e k o\nsanu;goat;ʃ a n u\n",
    ],
    ids=["lift", "toolbox", "header", "two columns", "slashes", "tilde", "gloss after", "gloss before"],
)
def test_every_form_gives_the_same_entries(tmp_path, text):
    assert read_lexicon(write(tmp_path / "lexicon.txt", text)) == WANTED
    (tmp_path / "windows").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert read_lexicon(tmp_path / "windows") == WANTED


def test_signs_that_are_phones_do_not_divide_a_pronunciation(tmp_path):
    lexicon = read_lexicon(write(tmp_path / "lexicon", "bon b o ~ n\n, ,\nra r\\ a\n"))
    assert lexicon == {"bon": [["b", "o", "~", "n"]], ",": [[","]], "ra": [["r\\", "a"]]}


@pytest.mark.parametrize("text", [LIFT, TOOLBOX])
def test_a_dictionary_is_a_word_list_too(tmp_path, caplog, text):
    assert list(read_words(write(tmp_path / "words", text))) == list(WANTED) and "1 affixes" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("miko\tmiko\teat\nsanu\tʃanu\tgoat\n", "line 1: .* Add a first row that names the columns"),
        ("a\tgoat\ta b\nb\tsheep\tb c\nc\tc d e\n", "line 3: move its phones to column 3"),
        ("word,gloss\nmiko,eat\n", "Head the pronunciations' with ipa"),
        ("\\lx miko\n\\ge eat\n", "dictionary with no pronunciations"),
        ("\\w miko\n\\g eat\n", "Toolbox file with the markers w, g"),
        ("<lexicon><w>miko m i k o</w></lexicon>", "root <lexicon>, and not LIFT"),
        ('{"miko": "m i k o"}', "JSON"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_lexicon(write(tmp_path / "lexicon", text))
