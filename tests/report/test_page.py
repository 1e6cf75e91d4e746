"""report.html in headless Chromium."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import RATE, TINY_MODEL, run, speech, write, write_wav
from selenium.webdriver.support.wait import WebDriverWait

from cribless.annotations.tiers import Passage, Transcript
from cribless.confidence.calibration import Calibration
from cribless.data.datadir import DataDir
from cribless.decoding.ctm import Token
from cribless.report import page
from cribless.report.inputs import Inputs
from cribless.report.training import Training, estimated_errors
from cribless.text.orthography import PLAIN, Orthography

EVIL = "<script>document.title='hit'<script><img src=x onerror=alert(1)>\"'"
WORD = "</span></script><script>document.title='hit'</script>"


def training(margin=0.3, changes=(30.0, 3.0)):
    return Training(margin, ["a", EVIL], ["x", "y"], [[0.1, 0.8], [0.7, 0.2]], list(changes), [90, 99], False)


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def played_from(browser, element):
    """Where in its sound the player starts, and how long that is."""
    browser.execute_script("player.onplaying = () => (window.heard = [player.currentTime, player.duration])")
    browser.execute_script("window.heard = null; arguments[0].scrollIntoView({block: 'center'})", element)
    element.click()
    return WebDriverWait(browser, 60).until(lambda _: browser.execute_script("return window.heard"))


def test_the_page_plays_and_shades_and_keeps_text_as_text(browser, tmp_path):
    write_wav(tmp_path / f"audio/{EVIL}.wav", np.concatenate([speech(), speech()])[: 4 * RATE])
    write(tmp_path / f"audio/{EVIL}.pdf", "%PDF")
    run("local/prepare_audio.py", tmp_path / "audio", tmp_path / "data")
    name = (tmp_path / "data/wav.scp").read_text().split()[0]
    write(tmp_path / "decode/ctm", f"{name} 1 0.1 1 sure 0.99\n{name} 1 2 1 {WORD} 0.2\n")
    training().save(tmp_path / "model")
    run("local/write_transcripts.py", "--model", *(tmp_path / n for n in ("model", "data", "decode", "out")))
    shutil.rmtree(tmp_path / "audio")
    browser.get((tmp_path / "out/report.html").rename(tmp_path / "alone.html").as_uri())

    assert (
        browser.title == "cribless report" and len(find(browser, "script")) == 1 and not find(browser, "img")
    )
    assert (
        find(browser, "#transcripts h3")[0].text == EVIL
        and f"{EVIL}.pdf" in find(browser, "#skipped")[0].text
    )
    assert (
        find(browser, "#verdict h1")[0].text.startswith("Yes") and "30.0%" in find(browser, "#rounds")[0].text
    )
    assert [cell.text for cell in find(browser, ".heat td[title]")] == ["70", "20", "10", "80"]
    sure, doubtful = find(browser, "#transcripts .row span")
    opacity = [float(w.value_of_css_property("background-color")[:-1].split()[-1]) for w in (sure, doubtful)]
    assert doubtful.text == WORD and opacity[0] < 0.2 < 0.5 < opacity[1]
    start, length = played_from(browser, doubtful)
    assert start >= 1.9 and length == pytest.approx(4, abs=0.2)
    assert played_from(browser, find(browser, "#correct button")[0])[1] == length
    assert not browser.get_log("browser")


def test_past_the_pages_size_the_recording_itself_is_played(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_SOUND_SECONDS", 0)
    audio = write_wav(tmp_path / "a #1?.wav", np.tile(speech(), 5)[: 9 * RATE])
    passages = [Passage(s, s + 2, "w", (Token("w", s, s + 1, c),)) for s, c in ((1, 0.9), (6, 0.1))]
    html = page.render([Transcript("a", str(audio), 9, passages)], Inputs(DataDir(), [], None, None), None)
    browser.get(write(tmp_path / "report.html", html).as_uri())
    start, length = played_from(browser, find(browser, "#correct button")[0])
    assert start >= 6 and length == 9, "the more doubtful utterance comes first"


@pytest.mark.parametrize(("margin", "changes"), [(0.01, (30.0, 3.0)), (0.3, (50.0, 40.0))])
def test_a_poor_margin_or_restless_labels_mean_no(margin, changes):
    assert training(margin, changes).verdict()[0] == "No, decipherment did not take."


@pytest.mark.parametrize(("margin", "said"), [(0.01, "at least"), (0.07, "at least"), (0.1, "about 25%")])
def test_a_narrow_margin_gives_only_a_lower_bound(margin, said):
    words = tuple(Token("w", start, start + 1, 0.75) for start in range(50))
    assert said in estimated_errors(
        words, Calibration([0, 1], [0, 1], 1, 2), PLAIN, training(margin).doubtful
    )
    assert ("narrow" in " ".join(training(margin).verdict())) == (margin == 0.07)


@pytest.mark.parametrize("spaces", ["phrases", "none"])
@pytest.mark.parametrize(
    ("is_doubtful", "said"), [(False, "about 10%, and likely between 5% and 15%"), (True, "at least 5%")]
)
def test_a_script_without_spaces_gets_its_estimate_in_characters(spaces, is_doubtful, said):
    words = [Token("phrase", start, start + 1, 0.75) for start in range(50)]
    both = Calibration([0, 1], [0, 1], 1, 2, Calibration([0, 1], [0.6, 1], 1, 5))
    found = estimated_errors(words, both, Orthography(spaces=spaces), is_doubtful)
    assert found.startswith(f"Expect a character error of {said}")


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize(
    ("likeness", "sureness", "took"), [(0.8, 0.8, True), (0.3, 0.8, False), (0.8, 0.4, False)]
)
def test_either_sign_can_say_no_and_a_correction_hides_no_doubt(likeness, sureness, took, corrected):
    judged = replace(training(None), likeness=likeness, sureness=sureness, corrected=corrected)
    assert judged.verdict()[0].startswith("Yes" if took else "No") and judged.doubtful != took


def test_a_stored_verdict_of_format_1_stands():
    stored = Training.load(TINY_MODEL)
    assert stored.likeness is None and stored.took and f"{stored.margin:.2f}" in stored.verdict()[1]


@pytest.mark.parametrize(
    ("changes", "took"), [([34, 20, 13], False), ([34, 15, 6], True), ([22, 14, 10], True)]
)
def test_labels_that_are_rewritten_at_first_and_never_settle_get_a_no(changes, took):
    assert replace(training(None), likeness=0.7, sureness=0.7, changes=changes).took == took
