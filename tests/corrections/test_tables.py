"""Users' tables: their times, their sheets, and the HTML in their cells."""

import datetime
import json

import openpyxl
import pytest
from documents import read_document
from helpers import write

from cribless.corrections.correction import spoken_words
from cribless.corrections.gather import Gatherer
from cribless.corrections.stretches import StretchGatherer
from cribless.crowd.answers import read_answers
from cribless.data.datadir import DataDir, Utterance
from cribless.errors import InputError
from cribless.lexicon.entries import read_lexicon
from cribless.lexicon.wordlist import read_words
from cribless.text.orthography import PLAIN
from cribless.text.table import without_html

DATA = DataDir(
    {name: f"/audio/{name}.wav" for name in ("tale", "song")},
    [Utterance(name, name, ".", 0, 9) for name in ("tale", "song")],
    seconds={"tale": 9, "song": 9},
)
FIRST, SECOND = "miko sanu peli", "tora vesi kalu"
SPANS = [("song", 2, 3.5, SECOND), ("tale", 0.25, 1.5, FIRST)]
WHOLE = [("song", 0, 9, SECOND), ("tale", 0, 9, FIRST)]
KINDS = ["csv", "tsv", "xlsx", "jsonl"]


def book(path, **sheets):
    workbook = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def saved(folder, kind, rows):
    path = folder / f"all.{kind}"
    if kind == "xlsx":
        return book(path, Sheet1=rows)
    if kind == "jsonl":
        return write(path, "\n".join(json.dumps(dict(zip(rows[0], row, strict=True))) for row in rows[1:]))
    cells = [[f'"{cell}"' if "," in str(cell) else str(cell) for cell in row] for row in rows]
    return write(path, "\n".join(map(("," if kind == "csv" else "\t").join, cells)))


def table(names, first, second):
    return [["file", *names, "text"], ["tale.wav", *first, FIRST], ["song.wav", *second, SECOND]]


def spans(corrections):
    return sorted((c.recording, c.start, c.end, c.text) for c in corrections)


def trained(path):
    return spans(Gatherer(DATA, [], "", None).gather(path))


def aligned(path):
    return spans(StretchGatherer(DATA, "", None, PLAIN).stretches(path))


@pytest.mark.parametrize("read", [trained, aligned])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "columns",
    [
        (["from", "to"], [0.25, 1.5], [2, 3.5]),
        (["Start (s)", "End (s)"], [0.25, 1.5], [2, 3.5]),
        (["Start Time (ms)", "End Time (ms)"], [250, 1500], [2000, 3500]),
        (["startMs", "endMs"], [250, 1500], [2000, 3500]),
        (["tmin", "tmax"], ["2.5E-01", "1.5E+00"], [2, 3.5]),
        (["onset", "offset"], ["0,25", "1,5"], [2, "3,5"]),
        (["begin", "stop"], ["00:00:00.250", "0:01.5"], ["0:02", "00:00:03,500"]),
        (["starttime", "endtime"], ["250 ms", "1.5s"], ["2 s", "3500ms"]),
        (["start", "Duration (ms)"], [0.25, 1250], [2, 1500]),
        (["dur", "offset"], [1.25, 0.25], [1.5, 2]),
    ],
    ids=lambda columns: columns[0][0],
)
def test_times_are_read(tmp_path, read, kind, columns):
    assert read(saved(tmp_path, kind, table(*columns))) == SPANS


@pytest.mark.parametrize("read", [trained, aligned])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "columns",
    [
        (["début", "fin"], [0.25, 1.5], [2, 3.5]),
        (["inicio", "largo"], [2000, 1500], [3000, 500]),
        (["start_sample", "end_sample"], [4000, 24000], [32000, 56000]),
        (["start", "end"], ["", 1.5], [2, 3.5]),
        (["start", "end"], ["", ""], [2, 3.5]),
        (["start", "end"], [0, 1500], [0, 3500]),
        (["start_ms", "end_ms"], [250, "1,500"], [500, 900]),
        (["offset", "duration"], ["", 1.5], [2, 1.5]),
        (["start"], [0.25], [2]),
        (["duration"], [1.5], [2]),
        (["Zeit"], ["0:01"], ["0:02"]),
        (["span"], ["0.25-1.5"], ["2-3.5"]),
    ],
    ids=str,
)
def test_times_that_cannot_be_read_are_refused_by_name(tmp_path, read, kind, columns):
    with pytest.raises(InputError, match=columns[0][-1]):
        read(saved(tmp_path, kind, table(*columns)))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("all.csv", f"tale.wav,0.25,1.5,{FIRST}\nsong.wav,2,3.5,{SECOND}"),
        ("all.tsv", "tale\t1\t2\tmiko\nsong\t2\t3\ttora"),
        ("text", f"tale 0.25 1.5 {FIRST}"),
        ("all.jsonl", json.dumps({"file": "tale.wav", "timestamp": [0.25, 1.5], "text": FIRST})),
    ],
)
def test_times_with_no_names_are_refused(tmp_path, name, content):
    with pytest.raises(InputError, match="times in"):
        aligned(write(tmp_path / name, content))


@pytest.mark.parametrize(
    "columns",
    [
        (["up_votes", "down_votes", "age"], [0, 2, 30], [1, 2, 40]),
        (["duration", "snr"], [9.0, 3.5], [8.98, 7.5]),
        (["offset", "start", "end"], [0, "", ""], [0, "", ""]),
        (["from", "to"], ["qaa", "eng"], ["qaa", "fra"]),
        (["recorded", "verse"], ["14:30", "0:03"], ["15:10", "0:04"]),
    ],
    ids=lambda columns: columns[0][0],
)
def test_other_columns_are_not_taken_for_times(tmp_path, columns):
    assert trained(saved(tmp_path, "csv", table(*columns))) == WHOLE


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ([["Details", "Values", "", ""], ["file_name", "start", "end", "transcription"]], 1),
        ([["file", "Time (ms)", "", "text"], ["", "start", "end", ""]], 1000),
        ([["Clip", "Time (ms)", "Time (ms)", "Said"], ["file", "start", "end", "text"]], 1000),
        ([["file", "start", "end", "text"], ["", "ms", "ms", ""]], 1000),
    ],
)
def test_a_header_of_two_rows(tmp_path, kind, header, scale):
    rows = [[name, start * scale, end * scale, text] for name, start, end, text in SPANS]
    assert trained(saved(tmp_path, kind, header + rows)) == SPANS


def test_a_workbooks_own_clock_times(tmp_path):
    first = [datetime.time(0, 0, 0, 250_000), datetime.timedelta(seconds=1.5)]
    assert trained(saved(tmp_path, "xlsx", table(["start", "end"], first, [2, 3.5]))) == SPANS


NOTES = [["Typed by Eva in May"], ["Ask her before you share it"]]


def test_every_sheet_of_transcripts_is_read_and_the_others_are_named(tmp_path):
    header, tale, song = table([], [], [])
    places = [["file", "place"], ["tale.wav", "by the old mill"], ["song.wav", "in the yard"]]
    sheets = {"Notes": NOTES, "Eva": [header, tale], "Places": places, "Jon": [header[::-1], song[::-1]]}
    gatherer = Gatherer(DATA, [], "", None)
    assert spans(gatherer.gather(book(tmp_path / "all.xlsx", **sheets, All=[header, song, tale]))) == WHOLE
    assert "passed over the sheet Notes, the sheet Places" in gatherer.summary.formats[0]


def test_a_sheet_may_be_named_after_its_recording(tmp_path):
    sheets = {name: [["start", "end", "text"], row] for name, *row in SPANS}
    assert trained(book(tmp_path / "all.xlsx", **sheets)) == SPANS


def test_a_fault_in_a_workbook_names_its_sheet(tmp_path):
    with pytest.raises(InputError, match="sheet 'Jon', row 2"):
        trained(book(tmp_path / "a.xlsx", Notes=NOTES, Jon=table(["start", "end"], [0, 1], [2, ""])))
    with pytest.raises(InputError, match="Its sheets are Notes, More"):
        trained(book(tmp_path / "b.xlsx", Notes=NOTES, More=NOTES))


def test_every_sheet_of_a_lexicon_is_read_and_the_others_are_named(tmp_path, caplog):
    sheets = {
        "Notes": NOTES,
        "Nouns": [["word", "ipa"], ["miko", "m i k o"]],
        "Verbs": [["ipa", "word"], ["sanu", "sanu"]],
        "Glosses": [["word", "gloss"], ["miko", "cat"]],
        "More": [["peli", "p e l i"]],
    }
    lexicon = read_lexicon(book(tmp_path / "lexicon.xlsx", **sheets))
    assert lexicon == {word: [list(word)] for word in ("miko", "sanu", "peli")}
    assert "columns: Notes, Glosses" in caplog.text


def test_every_sheet_of_a_word_list_is_read(tmp_path):
    path = book(tmp_path / "words.xlsx", Notes=NOTES, A=[["word", "count"], ["miko", 2]], B=[["sanu"]])
    assert read_words(path) == {"miko": 2, "sanu": 1}


def test_every_sheet_of_answers_is_read(tmp_path):
    sheets = {who: [["clip", "listener", "text"], ["tale", who, "miko"]] for who in ("eva", "jon")}
    answers = read_answers(book(tmp_path / "answers.xlsx", Notes=NOTES, **sheets))
    assert [(answer.listener, answer.text) for answer in answers] == [("eva", "miko"), ("jon", "miko")]


MARKED = "<p class='a b'><b>mi</b>ko<br/>s&#97;nu&nbsp;<span lang=qaa>peli</span><!-- sure --></p>"


@pytest.mark.parametrize("kind", KINDS)
def test_html_in_a_cell_gives_no_words(tmp_path, kind):
    rows = [["file", "text"], ["tale.wav", MARKED], ["song.wav", "tora &lt;i&gt;vesi&lt;/i&gt; kalu"]]
    path = saved(tmp_path, kind, rows)
    assert list(filter(None, read_document(path).lines)) == [FIRST, SECOND]
    assert aligned(path) == WHOLE


def test_notes_in_a_cell_are_no_html(tmp_path):
    kept = "<noise> miko <a door slams> <unk> R&D; a&not b_< c"
    assert without_html(kept) == kept
    ((*_, text),) = trained(write(tmp_path / "all.csv", "file,text\ntale.wav,<i>miko</i> <noise> sanu"))
    assert text == "miko <noise> sanu" and spoken_words(text) == ["miko", "sanu"]


@pytest.mark.parametrize("header", ["", "word\tipa\n"])
def test_html_in_a_lexicon(tmp_path, header):
    lexicon = read_lexicon(write(tmp_path / "lexicon", f"{header}<b>mi</b>\t<i>m&nbsp;i</i>\n<s>\tsil\n"))
    assert lexicon == {"mi": [["m", "i"]], "<s>": [["sil"]]}


def test_a_no_break_space_does_not_end_a_lexicons_word(tmp_path):
    lexicon = read_lexicon(write(tmp_path / "lexicon", "mi\xa0ko m i k o\nsa s a\n"))
    assert lexicon == {"mi ko": [list("miko")], "sa": [list("sa")]}


def test_a_lexicons_title_is_no_entry(tmp_path):
    lexicon = read_lexicon(write(tmp_path / "lexicon", "Eva's words\n\nmi\tm i\nsa\ts a\n"))
    assert lexicon == {"mi": [["m", "i"]], "sa": [["s", "a"]]}


@pytest.mark.parametrize("separator", "\t,")
def test_a_lexicon_with_its_phones_first_needs_a_header(tmp_path, separator):
    with pytest.raises(InputError, match="phones before the words"):
        read_lexicon(write(tmp_path / "lexicon", f"m i{separator}mi\ns a{separator}sa\n"))


def test_a_table_with_no_text_is_refused_with_its_columns(tmp_path):
    with pytest.raises(InputError, match="columns file, start, end, and no text"):
        trained(write(tmp_path / "all.csv", "file,start,end\ntale.wav,0,1\nsong.wav,0,1\n"))
