"""Web pages and subtitles. The sentences are drawn from word frequencies, or from a made-up language."""

import numpy as np
import pytest
import wordfreq
from helpers import Language, run, write

from cribless.text.languages import foreign_labels
from cribless.text.normalise import TextSummary, read_sentences


def sentences(code, count, seed=0):
    if not code:
        return Language(seed, 400).sentences(count)
    words = [word for word in wordfreq.top_n_list(code, 3000, "small") if word.isalpha()]
    odds = np.array([wordfreq.word_frequency(word, code, "small") for word in words])
    return np.random.default_rng(seed).choice(words, (count, 10), p=odds / odds.sum()).tolist()


@pytest.mark.parametrize("own", ["cs", "tr", "ru", ""])
def test_other_languages_are_found_even_beside_an_unknown_one(own):
    labels = foreign_labels([*sentences(own, 800), *sentences("en", 200), *sentences("fr", 30)])
    is_foreign = np.array(labels, bool)
    assert is_foreign[:800].mean() < 0.03 and is_foreign[800:].mean() > 0.95


def test_trusted_text_names_the_language_of_a_minority():
    labels = foreign_labels([*sentences("cs", 100), *sentences("en", 400)], sentences("cs", 100, seed=1))
    assert np.array(labels[:100], bool).mean() < 0.05 and all(labels[100:])


def test_a_folder_of_pages_is_sifted_and_all_is_counted(tmp_path):
    own, english = [" ".join(s) for s in sentences("cs", 120)], " ".join(sum(sentences("en", 3), []))
    for n in range(6):
        body = "".join(f"<p>{line[:3]}<b>{line[3:]}</b>.</p>" for line in own[20 * n : 20 * n + 20])
        page = (
            '<!DOCTYPE html><meta charset="windows-1250"><title>no</title>'
            '<script>var no = "<p>no</p>"</script>'
            '<body class="nav"><nav>Domů zpět</nav><ul><li><a href="x">Další článek</a></ul><!-- no -->'
            f"{body}<div>Všechna práva&nbsp;vyhrazena.</div>{f'<p>{own[0]}<p>{english}' * (n == 5)}"
        )
        write(tmp_path / f"web/{n}.html", "").write_bytes(page.encode("cp1250", "xmlcharrefreplace"))
    write(tmp_path / "web/0_files/app", "function no() {}")
    write(tmp_path / "web/site.css", "body { no: no }")
    done = run("local/prepare_text.py", tmp_path / "web", tmp_path / "out")
    summary, kept = TextSummary.load(tmp_path / "out"), (tmp_path / "out/text").read_text().splitlines()
    assert kept == own and summary.unread == ["0_files/app", "site.css"]
    assert summary.sifted == {"boilerplate": 6 * 7, "repeats": 10, "other languages": 30}
    assert "30 as other languages" in done.stderr
    assert f"5.html\tother languages\t{english}\n" in (tmp_path / "out/left_out.tsv").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "1\r\n00:00:01,000 --> 00:00:02,000\r\n<i>Kde je</i>\r\n\r\n"
        "2\r\n00:00:02,000 --> 00:00:03,000\r\nta ryba?\r\n"
        "- [hudba] Tady.\r\n\r\n3\r\n00:00:04,000 --> 00:00:05,000\r\nTitulky: www.example.org\r\n",
        "WEBVTT\n\nNOTE no\n\nfirst\n00:01.000 --> 00:02.000 align:start\n<v Ann>Kde je\n\n"
        "NOTE no\n\nsecond\n"
        "00:02.000 --> 00:03.000\nKde je\nta<00:02.500><c> ryba?</c>\n\n"
        "00:04.000 --> 00:05.000\nJAN: Tady.\n",
        "[Script Info]\nScriptType: v4.00+\n\n[Events]\n"
        "Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
        "Dialogue: 0,0:00:01.00,0:00:02.00,Default,,0,0,0,,{\\i1}Kde je\\Nta ryba? Tady.\n",
    ],
    ids=["srt", "vtt", "ass"],
)
def test_subtitles_give_what_is_said(tmp_path, text):
    assert read_sentences(write(tmp_path / "film", text)) == [["kde", "je", "ta", "ryba"], ["tady"]]
