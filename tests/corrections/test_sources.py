"""Which files, tiers and columns are taken as speech, and which words of them."""

import json

import pytest
from documents import FIRST, MEANT, SAID, SECOND, SENTENCES, TIMED, elan, textgrid, workbook
from helpers import write
from publishing import published

from cribless.corrections.correction import Correction, spoken_words, why_unfit
from cribless.corrections.gather import Gatherer, without_pauses
from cribless.data.datadir import DataDir, Utterance
from cribless.decoding.ctm import Token
from cribless.errors import InputError
from cribless.report.transcripts import assemble

DATA = DataDir(
    {name: f"/audio/{name}.wav" for name in ("tale", "song")},
    [Utterance(name, name, ".", 0, 9) for name in ("tale", "song")],
    seconds={"tale": 9, "song": 9},
)
ONE, TWO, OTHER = [SAID[0]], [SAID[1]], [(0, 2, MEANT)]


def gathered(path, tier=""):
    gatherer = Gatherer(DATA, [], tier, None)
    return sorted(gatherer.gather(path), key=lambda c: (c.start, c.text)), gatherer.summary


def texts(tmp_path, *tiers, tier=""):
    return [c.text for c in gathered(write(tmp_path / "tale.eaf", elan(*tiers)), tier)[0]]


CUES = "1\n00:00:00,000 --> 00:00:02,000\nEVA: <i>Miko</i> sanu\npeli.\n\n"
CUES += f"2\n00:00:02,000 --> 00:00:04,000\n{SECOND}\n"
WITH_TIMES = TIMED | {
    "Subtitles": CUES,
    "CSV": f"file,start,end,text,gloss\ntale.wav,0,2,{FIRST},{MEANT}\ntale.wav,2,4,{SECOND},\n",
    "JSON": "\n".join(
        json.dumps({"audio_filepath": "tale.wav", "offset": s, "duration": 2, "text": t}) for s, _, t in SAID
    ),
}


@pytest.mark.parametrize("name", WITH_TIMES)
def test_each_format_with_times(tmp_path, name):
    write(tmp_path / "tale.txt", WITH_TIMES[name])
    found, summary = gathered(tmp_path)
    assert [(c.recording, c.start, c.end) for c in found] == [("tale", 0, 2), ("tale", 2, 4)]
    assert [spoken_words(c.text) for c in found] == SENTENCES and not summary.left_out
    assert summary.formats[0].startswith(f"{name.partition(',')[0]}: took the ")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("metadata.csv", f"file_name,transcription\ntale.wav,{FIRST}\nsong.wav,{SECOND}\n"),
        (
            "all.tsv",
            f"translation\tclip\tspeaker\tsaid\n{MEANT}\ttale\teva\t{FIRST}\nNo.\tsong\teva\t{SECOND}\n",
        ),
        ("bare.csv", f"tale.wav,{FIRST}\nsong.wav,{SECOND}\n"),
        ("text", f"tale\t{FIRST}\nsong\t{SECOND}\n"),
        ("all.xlsx", workbook([["Audio", "Text"], ["tale.wav", FIRST], ["song.wav", SECOND]])),
    ],
    ids=range(5),
)
def test_tables_without_times(tmp_path, name, content):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert gathered(tmp_path)[0] == [Correction(0, 9, FIRST, "tale"), Correction(0, 9, SECOND, "song")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"file,text\ntale.wav,{FIRST}\ntale.wav,{SECOND}", "more than one text"),
        (f"file,qaa,eng\ntale.wav,{FIRST},{MEANT}", "--tier 'qaa'"),
        (f"file,translation\ntale.wav,{MEANT}", "None looks like"),
        (f"who,text\neva,{FIRST}\njon,{SECOND}", "needs the columns file_name and transcription"),
        (f"file,start,end,text\ntale.wav,soon,2,{FIRST}", "'soon' in the column start is no time"),
    ],
)
def test_a_table_that_cannot_be_used(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        gathered(write(tmp_path / "all.csv", content))


def test_one_export_of_several_elan_files(tmp_path):
    rows = f"tx\t\t0.0\t2.0\t{FIRST}\ttale.eaf\ntx\t\t2.0\t4.0\t{SECOND}\tsong.eaf\n"
    assert [c.recording for c in gathered(write(tmp_path / "all.txt", rows))[0]] == ["tale", "song"]


def test_chat_with_no_times_is_the_whole_recording_and_with_some_counts_the_rest(tmp_path):
    chat = "@Begin\n@Media:\ttale, audio\n*EVA:\tmiko .{}\n*JON:\trota .\n*EVA:\tsanu .\n@End"
    assert gathered(write(tmp_path / "a.cha", chat.format("")))[0] == [
        Correction(0, 9, "miko . rota . sanu .", "tale")
    ]
    found, summary = gathered(write(tmp_path / "a.cha", chat.format(" \x150_1000\x15")))
    assert [c.text for c in found] == ["miko ."] and "2 utterances cannot be matched" in summary.left_out[0][
        1
    ]


@pytest.mark.parametrize(
    "tiers",
    [
        [("Transcription", SAID), ("Phrase Free Translation", OTHER, "Transcription")],
        [("Transcription", ONE), ("Transcription-cp", TWO)],
        [("transcription", SAID), ("transcription2", [(0, 2, "miːko"), (2, 4, "roːta")])],
        [("tx@Eva", ONE), ("tx@Jon", TWO), ("text-en", OTHER)],
        [("A_phrase-txt-qaa-fonipa", OTHER), ("A_phrase-txt-qaa", ONE), ("B_Transcription-txt-qaa", TWO)],
        [("A_phrase-segnum-en", [(0, 2, "1")]), ("A_phrase-gls-en", OTHER), ("A_phrase-txt-qaa", SAID)],
        [("utterance", [(0, 2, "g.1"), (2, 4, "g.2")]), ("text", SAID, "utterance")],
        [("Eva", SAID), ("Notes", OTHER), ("Mine", OTHER, "Eva", "Translation"), ("default", [])],
    ],
    ids=range(8),
)
def test_tiers_that_need_no_option(tmp_path, tiers):
    assert texts(tmp_path, *tiers) == [FIRST, SECOND]


def test_words_are_taken_without_their_glosses_and_the_summary_names_both(tmp_path):
    tiers = [
        ("word", [(0, 1, "miko"), (1, 2, "sanu")]),
        ("word-gloss", OTHER, "word"),
        ("word-pos", [(0, 1, "v")]),
    ]
    found, summary = gathered(write(tmp_path / "tale.eaf", elan(*tiers)))
    assert [c.text for c in found] == ["miko sanu"]
    assert summary.formats == [
        "ELAN: took the tier word, as in 'miko sanu'; passed over word-gloss, word-pos"
    ]


@pytest.mark.parametrize("other", ["Phrase Free Translation", "Mine"])
def test_a_translation_does_not_stand_in_for_an_empty_transcription(tmp_path, other):
    content = elan(("Transcription", [(0, 2, "")]), (other, OTHER, "Transcription"), media="moved.wav")
    found, summary = gathered(write(tmp_path / "tale.wav.annotations.eaf", content))
    assert found == [] and summary.left_out[0][1] == "its tier Transcription is empty"


def test_the_option_tier(tmp_path):
    tiers = [
        ("Number", [(0, 2, "1")]),
        ("Eva", ONE),
        ("text", OTHER, "Eva"),
        ("Eva-gloss", OTHER),
        ("Jon", TWO),
    ]
    with pytest.raises(InputError, match="as in --tier 'Eva'"):
        texts(tmp_path, *tiers)
    assert texts(tmp_path, *tiers, tier="Eva*,jon") == [FIRST, SECOND]
    with pytest.raises(InputError, match="--tier 'John' matches nothing in .* Choose among Number, Eva"):
        texts(tmp_path, *tiers, tier="Eva,John")


def test_every_file_that_is_not_read_is_listed(tmp_path):
    write(tmp_path / "tale.eaf", elan(("tx", ONE)))
    unread = {
        "tale.eaf.001": elan(("tx", TWO)),
        "song.pdf": "%PDF",
        "song.txt": "\\v 1 Miko \\v 2 sanu",
        "utt2spk": "tale eva",
    }
    for name, content in (unread | {"tale.wav": "RIFF"}).items():
        write(tmp_path / name, content)
    (tmp_path / "link").symlink_to("gone")
    found, summary = gathered(tmp_path)
    assert [c.text for c in found] == [FIRST]
    assert {place for place, _ in summary.left_out} == {str(tmp_path / name) for name in (*unread, "link")}


def test_of_a_runs_own_subtitles_only_the_changed_cue_counts(tmp_path):
    data = DataDir(
        {"tale": "/tale.wav"},
        [Utterance(n, "tale", ".", t, t + 3) for n, t in zip("abc", (0, 3, 6), strict=True)],
    )
    tokens = {name: [Token("miko", 0, 1, 1), Token(name, 1, 2, 1)] for name in "abc"}
    transcripts = assemble(data, tokens, {"c": "miko <noise> c"})
    published(tmp_path, transcripts)
    for path in tmp_path.glob("srt*/tale.srt"):
        write(path, path.read_text().replace("b\n", "sanu\n"))
    found, summary = gathered(tmp_path)
    assert [c.text for c in found] == ["miko sanu", "miko <noise> c"]
    assert [why for _, why in summary.left_out] == [
        "subtitles of single words are not read; correct the ELAN file"
    ]


@pytest.mark.parametrize(
    "note", ["%ignore%", "<noise>", "(laughs)", "((coughs))", "{spn}", "[a door]", "&=sighs"]
)
def test_a_note_is_no_label(note):
    assert spoken_words(f"ab {note} ba") == ["ab", "ba"] and not why_unfit(f"ab {note} ba", "ab")
    assert why_unfit(note, "ab") == "it has no words"


@pytest.mark.parametrize("mark", ["[inaudible]", "(unintelligible word)", "****", "(?)", "<unk>", "a\\zzb"])
def test_an_utterance_with_an_unheard_part_is_not_trained_on(mark):
    assert why_unfit(f"ab {mark} ba", "abz")


def test_an_aligners_pauses_are_no_words_unless_the_language_has_them(tmp_path):
    labels = ["sil", "miko", "sp", "\\ngo", "sanu", "<p:>", "peli", "spn"]
    path = write(tmp_path / "tale.TextGrid", textgrid(words=[(n, n + 1, w) for n, w in enumerate(labels)]))
    assert [c.text for c in gathered(path)[0]] == ["miko", "ŋo sanu", "peli xxx"]
    corrections = [Correction(0, 1, "sil miko sp"), Correction(1, 2, "sil")]
    marked = without_pauses(corrections, write(tmp_path / "text", "miko sil\n"))
    assert [spoken_words(c.text) for c in marked] == [["sil", "miko"], []]
