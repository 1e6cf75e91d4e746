"""Searching and correcting in report.html, in headless Chromium."""

import json
from dataclasses import replace

import numpy as np
import pytest
from correcting import chord, in_editor, retype, saved, tab_to
from helpers import RATE, write, write_wav
from listening import press, wait_until
from selenium.webdriver import Keys

from cribless.annotations.ledger import publish
from cribless.annotations.tiers import Passage, Transcript
from cribless.corrections.gather import Gatherer
from cribless.data.datadir import DataDir, Utterance
from cribless.decoding.ctm import Token
from cribless.errors import InputError
from cribless.report.inputs import Inputs
from cribless.report.offers import key_label, offers, special_letters
from cribless.report.page import render
from cribless.text.orthography import PLAIN, Orthography

EVIL = "=1+1 \"</textarea><img src=x onerror=alert(1)>\\ 'a'"
NAME = "<b>my%20story"


def said(text, start, confidence, *alternatives):
    """A word each half second."""
    words = [Token(w, start + n / 2, start + n / 2 + 0.5, confidence) for n, w in enumerate(text.split())]
    return Passage(start, start + 2, text, tuple(words), alternatives=alternatives)


PASSAGES = [
    said("ŋaaru bi ñëw", 0, 0.9),
    said("ma ko ma wax", 2, 0.2, Token("<i>moo", 3, 3.5, 0.3), Token("ma", 3, 3.5, 0.5)),
    said("xarit yi dem", 4, 0.5),
    replace(said("done before", 6, 1.0), text="Done, before.", corrected=True),
]


@pytest.fixture
def show(browser, tmp_path):
    """Writes the page, and opens it in a new tab in place of the old one."""
    audio = write_wav(tmp_path / "story.wav", np.zeros(8 * RATE))

    def show(passages=PASSAGES, orthography=PLAIN):
        transcripts = [Transcript(NAME, str(audio), 8, passages)]
        publish(tmp_path / "out", {}, transcripts)
        html = render(transcripts, Inputs(DataDir(), [], None, None), None, orthography=orthography)
        browser.switch_to.new_window("tab")
        old, new = browser.window_handles[0], browser.current_window_handle
        browser.switch_to.window(old)
        browser.close()
        browser.switch_to.window(new)
        browser.get(write(tmp_path / "report.html", html).as_uri())

    yield show
    assert not browser.get_log("browser")


def start(browser):
    tab_to(browser, "Start correcting")
    press(browser, Keys.ENTER)


def gathered(file, tmp_path):
    data = DataDir({NAME: "story.wav"}, [Utterance("u", NAME, "anna", 0, 8)])
    gatherer = Gatherer(data, [tmp_path / "out"], "", None)
    return sorted((c.start, c.end, c.text, c.is_copy) for c in gatherer.gather(file))


def test_the_loop_by_keyboard_outlasts_the_tab_and_gives_a_file_of_transcripts(browser, show, tmp_path):
    show()
    start(browser)
    assert in_editor(browser) == ("<b>my story", "ma ko ma wax"), "the most doubtful comes first"
    wait_until(browser, "player.played.length")
    tab_to(browser, "<i>moo")
    press(browser, Keys.ENTER, Keys.END, " ")
    tab_to(browser, "ŋ")
    press(browser, Keys.ENTER, "a")
    assert in_editor(browser)[1] == "ma ko <i>moo wax ŋa"
    press(browser, Keys.ENTER)
    retype(browser, EVIL[:9])

    show()
    start(browser)
    assert in_editor(browser)[1] == EVIL[:9], "a half-typed text is taken up again"
    press(browser, EVIL[9:], Keys.ENTER)
    chord(browser, Keys.SHIFT, Keys.ENTER)
    assert in_editor(browser)[1] == EVIL
    press(browser, Keys.ENTER)
    assert in_editor(browser)[1] == "ŋaaru bi ñëw"
    chord(browser, Keys.CONTROL, Keys.ENTER)
    assert "No utterance is left" in browser.find_element("id", "notice").text
    shown = browser.find_elements("css selector", "#transcripts .edit")
    assert shown[2].text == EVIL and not browser.find_elements("css selector", "img, i, main h3 b")

    assert gathered(saved(browser, tmp_path), tmp_path) == [
        (0, 2, "ŋaaru bi ñëw", False),
        (2, 4, "ma ko <i>moo wax ŋa", False),
        (4, 6, EVIL, False),
        (6, 8, "Done, before.", True),
    ]
    assert browser.find_element("id", "count").text == "3 edited, all saved"


def test_what_is_skipped_emptied_or_undone_is_no_correction(browser, show, tmp_path):
    show()
    start(browser)
    press(browser, Keys.ENTER)
    retype(browser, Keys.BACKSPACE, Keys.ENTER, " more")
    browser.find_element("id", "revert").click()
    assert in_editor(browser)[1] == "ŋaaru bi ñëw"
    assert gathered(saved(browser, tmp_path), tmp_path) == [(6, 8, "Done, before.", True)]


def test_a_new_page_keeps_unsaved_edits_and_drops_saved_ones_that_were_corrected_since(
    browser, show, tmp_path
):
    show()
    start(browser)
    retype(browser, "saved", Keys.ENTER)
    saved(browser, tmp_path)
    retype(browser, "unsaved")
    show([replace(p, text="from elan", corrected=True) for p in PASSAGES])
    assert browser.execute_script("return rows.map(textOf)") == ["from elan"] * 2 + ["unsaved", "from elan"]


def test_a_browser_that_stores_nothing_says_so_and_still_saves(browser, show, tmp_path):
    show()
    browser.execute_script("Storage.prototype.setItem = () => { throw new Error('full') }")
    start(browser)
    retype(browser, "kept")
    assert browser.find_element("id", "unstored").is_displayed()
    assert gathered(saved(browser, tmp_path), tmp_path)[0] == (2, 4, "kept", False)


def results(browser, term):
    browser.find_element("id", "query").click()
    retype(browser, term, Keys.ENTER)
    return browser.execute_script(
        "return [...byId('results').children].map(row => "
        "[[...row.querySelectorAll('.hit, .edit')].map(word => word.textContent).join(' '), "
        "row.querySelector(':scope > small').textContent])"
    )


def test_the_search_box_finds_words_phrases_alternatives_near_spellings_and_edits(browser, show):
    show([*PASSAGES[:3], said("xarik xaritam", 6, 0.9)])
    assert results(browser, "Bi NEW") == [["bi ñëw", ""]]
    assert results(browser, "xarit") == [["xarit", ""], ["xaritam", "within other words"]]
    assert results(browser, "xarikk") == [["xarik", "a near spelling"]]
    assert results(browser, "<i>moo") == [["ma", "an alternative"]]
    press(browser, Keys.TAB, Keys.ENTER)
    retype(browser, "typed here", Keys.ENTER)
    assert results(browser, "typed") == [["typed here", ""]] and not results(browser, "wax")


def test_a_script_from_right_to_left_is_shown_so(browser, show):
    show([said("این کتاب است", 0, 0.5, Token("آن", 0, 0.5, 0.2), Token("هست", 1, 1.5, 0.2))])
    start(browser)
    press(browser, ".")
    for selector in ("#typed", "#transcripts .edit"):
        assert browser.find_element("css selector", selector).value_of_css_property("direction") == "rtl"
    first, last = browser.find_elements("css selector", "#offers div")
    assert first.text.startswith("این") and first.rect["x"] > last.rect["x"]


def test_a_text_with_no_spaces_is_edited_and_searched_without_them(browser, show):
    passage = said("わたしは がくせいです", 0, 0.5, Token("せんせいです", 0.5, 1, 0.3))
    show([replace(passage, text="わたしはがくせいです")], Orthography(spaces="none"))
    assert results(browser, "くせい") == [["がくせいです", ""]]
    press(browser, Keys.TAB, Keys.ENTER)
    tab_to(browser, "せんせいです")
    press(browser, Keys.ENTER)
    assert in_editor(browser)[1] == "わたしはせんせいです"


def test_the_keys_are_the_letters_outside_ascii_with_joiners_and_marks_made_visible():
    transcript = Transcript("r", "", 2, [said("می\u200cد ọ̀a", 0, 0.5, Token("ŋa", 0, 0.5, 0.1))])
    keys = special_letters([transcript], ["b", "ɛ"], Orthography(inventory=["c", "\u0301"]))
    assert set(map(key_label, keys)) == {"م", "ی", "ZWNJ", "د", "ọ̀", "ŋ", "ɛ", "◌\u0301"}


def test_an_alternative_is_offered_for_the_words_whose_time_it_takes():
    rivals = [
        ("ab", 0, 1, 0.2),
        ("x", 0.5, 1, 0.1),
        ("y", 0.5, 1.05, 0.3),
        ("b", 0.5, 1, 0.4),
        ("bit", 0.7, 0.8, 0.5),
    ]
    assert offers(said("a b c", 0, 0.5, *(Token(*r) for r in rivals))) == [(0, 2, ["ab"]), (1, 2, ["y", "x"])]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"file_name": "other"}, "name no recording"), ({"format_version": 2}, "newer format")],
)
def test_a_saved_file_of_other_recordings_or_a_newer_format_is_refused(tmp_path, change, message):
    row = {"format_version": 1, "file_name": NAME, "start": 0, "end": 2, "transcription": "a", "status": "ok"}
    with pytest.raises(InputError, match=message):
        gathered(write(tmp_path / "corrections.jsonl", json.dumps(row | change)), tmp_path)
