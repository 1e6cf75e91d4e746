"""Each format gives its running text and nothing else, and what no reader knows is refused."""

import bz2
import gzip
import json
import lzma
import shlex
from pathlib import Path

import numpy as np
import pytest
from documents import (
    FIRST,
    FORMATS,
    MEANT,
    SAID,
    SECOND,
    SENTENCES,
    TIMED,
    WRITTEN,
    elan,
    epub,
    pdf,
    read_document,
    tarred,
    textgrid,
    zipped,
)
from helpers import refusal, run, write, write_wav

from cribless.errors import InputError
from cribless.steps.options import TextOptions
from cribless.text.formats.account import account
from cribless.text.formats.trigraphs import without_trigraphs
from cribless.text.formats.verses import without_verse_numbers
from cribless.text.normalise import read_sentences


def saved(folder, content, name="file.txt"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def read(path, **options):
    """The lines that are not blank, and the collection that read them."""
    collection = TextOptions(**options).collection()
    lines = [line.strip() for _, d in collection.documents(path) for line in d.lines if line.strip()]
    collection.finish([path])
    return lines, collection


@pytest.mark.parametrize("name", FORMATS)
def test_only_the_running_text_is_taken_whatever_the_file_is_called(tmp_path, name):
    path = saved(tmp_path, FORMATS[name])
    assert read_sentences(path) == SENTENCES
    (line,) = account(read(path)[1].taken)
    assert line.startswith(f"{name.partition(',')[0]}: took ") and "as in 'Miko" in line


@pytest.mark.parametrize("name", [name for name in TIMED | WRITTEN if name != "MediaWiki"])
def test_as_windows_saves_it(tmp_path, name):
    text = (TIMED | WRITTEN)[name].replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        assert read_sentences(saved(tmp_path, text.encode(encoding))) == SENTENCES


def test_every_format_inside_archives_and_compression(tmp_path):
    squeezed = [gzip.compress, bz2.compress, lambda raw: lzma.compress(raw, preset=0)]
    files = {f"{n:02}": squeezed[n % 3](content) for n, content in enumerate(FORMATS.values())}
    inner = zipped(files | {"__MACOSX/._00": b"\0", "photo.jpg": b"\xff\xd8\0"})
    path = saved(tmp_path, gzip.compress(tarred({"./texts/all.zip": inner})), "all.tgz")
    assert read_sentences(path) == len(FORMATS) * SENTENCES
    assert [name for name, _ in read(path)[1].unread] == ["all.tgz/texts/all.zip/photo.jpg"]


UNKNOWN = {
    "XML of a kind": f"<TEI><p>{FIRST}</p><p>{SECOND}</p></TEI>",
    "XML or HTML tags": f'Intro\n<seg id="1">{FIRST}</seg>\n<seg id="2">{SECOND}</seg>\nEnd',
    "backslash markers": f"\\documentclass{{book}}\n\\begin{{document}}\n{FIRST}\n\\end{{document}}",
    "wiki or template": "'''Miko''' [[sanu]] peli. {{stub}}",
    "JSON": json.dumps({"book": {"one": FIRST, "two": SECOND}}, indent=1),
    "catalogue": f'msgid "{MEANT}"\nmsgstr "{FIRST}"',
    "settings": f"first = {FIRST}\nsecond = {SECOND}",
    "time codes": f"[00:01.00]{FIRST}\n[00:03.00]{SECOND}",
    "tagged words": "Miko/VERB sanu/NOUN peli/ADV",
    "glosses": "mi-ko sanu\n3SG-eat goat.PL\nThe goats ate.",
    "the columns word, count": "word,count\nmiko,3\nsanu,2\npeli,1",
    "kind of document": zipped(
        {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": "<a/>"}
    ),
    "columns cannot be told apart": f"{FIRST}  {MEANT}\n{SECOND}       It goes.\nTima lesu.       We sleep.",
    "None looks like": "A\t\t10\t20\nB\t30\t40\nA\t\t\t50\t60\nB\t70",
    "no text layer": pdf(b""),
    "copy protection": epub(**{"META-INF/encryption.xml": '<e><CipherReference URI="b/a.xhtml"/></e>'}),
}


@pytest.mark.parametrize("why", UNKNOWN)
def test_what_no_reader_knows_is_refused_alone_and_listed_in_a_folder(tmp_path, why):
    with pytest.raises(InputError, match=f"file.txt .*{why}"):
        read(saved(tmp_path, UNKNOWN[why]))
    write(tmp_path / "prose", FIRST)
    lines, collection = read(tmp_path)
    assert lines == [FIRST] and collection.unread[0][0] == "file.txt" and why in collection.unread[0][1]


def test_the_user_can_say_that_it_is_prose(tmp_path):
    assert read(saved(tmp_path, UNKNOWN["settings"]), plain_text=True)[0] == UNKNOWN["settings"].splitlines()


@pytest.mark.parametrize("seed", range(60))
def test_prose_is_read_as_it_is_whichever_signs_are_letters(tmp_path, seed):
    random = np.random.default_rng(seed)
    letters = [*"aeiokmnst" * 2, *random.choice([*"+:'|!7#=/*@%-~^", "||", "2", "3"], 3)]
    words = ["".join(random.choice(letters, random.integers(2, 7))) for _ in range(80)]
    lines = [
        " ".join(word + random.choice(["", "", "", "", ",", ";"]) for word in random.choice(words, length))
        + "."
        for length in random.integers(1, 12, random.choice([1, 2, 3, 10, 200]))
    ]
    assert read_document(saved(tmp_path, "\n".join(lines))).lines == lines


@pytest.mark.parametrize(
    "text",
    [
        "<s> miko sanu </s>\n<s> rota </s>",
        "Miko, sanu peli.\nRota, vemu.\nSanu, miko.",
        "\tMiko sanu peli.\n\tRota vemu.",
        "EVA: Miko sanu.\nJON: Rota vemu.",
        "mi3ko214 sa1nu3\nro2ta55 ve1mu214\nsa4nu213 mi3",
        "1mi 2ko 1sa.\n2ro 3ta 1ve.",
        "\n".join(f"Miko {n}a sanu." for n in range(1, 30)),
        "Miko 10:30 sanu.\nRota 11:45 vemu.",
    ],
)
def test_prose_that_is_a_little_like_a_format(tmp_path, text):
    assert read_document(saved(tmp_path, text)).lines == text.splitlines()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vocabulary", [["miko", "sanu", "peli"], ["7iko", "sa7u", "peli7", "rota", "7a"]])
def test_verse_numbers_leave_their_words_and_digit_letters_stay(seed, vocabulary):
    random = np.random.default_rng(seed)
    chapters = [[" ".join(random.choice(vocabulary, 6)) + "." for _ in range(size)] for size in (25, 12)]
    numbered = [" ".join(f"{n}{verse}" for n, verse in enumerate(verses, 1)) for verses in chapters]
    lines, count = without_verse_numbers(numbered)
    assert [line.split() for line in lines] == [
        " ".join(verses).split() for verses in chapters
    ] and count == 37
    assert without_verse_numbers(lines) == (lines, 0)


def test_signs_that_are_letters_pass_through_the_formats_that_use_them(tmp_path):
    assert read(saved(tmp_path, "\\id JON\n\\c 1\n\\p\n\\v 1 |a ||b \\nd |c\\nd* 7d"))[0] == ["|a ||b |c 7d"]
    assert read(saved(tmp_path, "@Begin\n*EVA:\tmi:ko sa+nu 7a .\n@End"))[0] == ["mi:ko sa+nu 7a ."]


def test_a_usfm_note_that_swallows_verses_is_an_error(tmp_path):
    with pytest.raises(InputError, match="before verse 2 is never closed"):
        read(saved(tmp_path, "\\id JON\n\\c 1\n\\p\n\\v 1 Miko\\f + \\ft A note.\n\\v 2 Rota."))


def test_a_pdf_loses_its_running_header_and_keeps_the_hyphens_that_it_writes_elsewhere(tmp_path):
    bodies = [["Ko-ko miko.", "Sanu ko-", "ko."], ["Peli.", "Rota.", "Vemu."], ["Tima.", "Lesu.", "Naki."]]
    pages = [[f"Jonah {n}", *body, str(n)] for n, body in enumerate(bodies)]
    assert read(saved(tmp_path, pdf(*pages)))[0] == ["Ko-ko miko.", "Sanu ko-ko.", *bodies[1], *bodies[2]]


def test_trigraphs():
    assert without_trigraphs("\\ng\\swla \\E'\\s<a\\~^ \\?ga\\:f \\zz") == "ŋəla Éša\u0303 ʔaː \\zz"


def test_notes_and_unclear_words_of_a_transcript_are_no_text(tmp_path):
    said = [(0, 1, "miko (laughs) sa(h)nu xxx peli <noise>"), (1, 2, "sil"), (2, 3, "%ignore%")]
    assert read(saved(tmp_path, textgrid(ortho=said)))[0] == ["miko sa(h)nu", "peli"]


DOUBTFUL = [
    ("text_tier", elan(("Eva's, new", SAID), ("Other", [(0, 2, MEANT)]))),
    ("text_tier", f"\\ref 1\n\\qq {FIRST}\n\\rr {MEANT}\n\\ref 2\n\\qq {SECOND}"),
    ("text_column", f"qaa;gl\n{FIRST};{MEANT}\n{SECOND};It goes."),
    ("text_column", f"{FIRST}\t{MEANT}\n{SECOND}\tIt goes."),
    ("text_column", f"{FIRST} ||| {MEANT}\n{SECOND} ||| It goes.\n ||| No."),
    (
        "text_column",
        json.dumps([{"translation": {"qaa": s, "en": MEANT}} for s in (FIRST, SECOND)], indent=1),
    ),
]


@pytest.mark.parametrize(("option", "content"), DOUBTFUL)
def test_in_doubt_the_choices_are_listed_and_the_suggested_option_works(tmp_path, option, content):
    with pytest.raises(InputError, match=f"holds '{FIRST}'.* holds '{MEANT}'") as stopped:
        read(path := saved(tmp_path, content))
    flag, value = shlex.split(str(stopped.value).rpartition("as in ")[2].rstrip("."))
    assert flag == "--" + option.replace("_", "-") and read(path, **{option: value})[0] == [FIRST, SECOND]
    with pytest.raises(InputError, match=f"{flag} 'absent' matches nothing in .*Choose among"):
        read(path, **{option: "absent"})


def test_a_csv_file_is_never_taken_for_prose_unless_it_is(tmp_path):
    quoted = f'"id","sentence"\n"1","{FIRST}"\n"2","{SECOND}"'
    assert read(saved(tmp_path, quoted, "a.csv"))[0] == [FIRST, SECOND]
    assert read(saved(tmp_path, f"{FIRST}\nRota, vemu.", "a.csv"))[0] == [FIRST, "Rota, vemu."]
    with pytest.raises(InputError, match="columns cannot be told apart"):
        read(saved(tmp_path, f"1,{FIRST}\n2,{SECOND},{MEANT}\n3,a,b,c", "a.csv"))
    with pytest.raises(InputError, match="row 2 below the header: more cells than columns"):
        read(saved(tmp_path, f"id,text\n1,{FIRST}\n2,Rota,vemu.\n3,Sanu.", "a.csv"))


def test_a_column_by_its_number(tmp_path):
    assert read(saved(tmp_path, WRITTEN["CSV"]), text_column="3")[0] == [MEANT]


def test_the_options_reach_the_step_that_trains_a_language_model(tmp_path):
    path = saved(tmp_path, DOUBTFUL[2][1])
    assert "--text-column 'qaa'" in refusal("steps/train_lm.sh", path, tmp_path / "lm")
    run("steps/train_lm.sh", "--text-column", "qaa", "--order", 1, path, tmp_path / "lm")
    model = gzip.decompress((tmp_path / "lm/lm.arpa.gz").read_bytes()).decode()
    assert "miko" in model and "goat" not in model


def test_the_check_shows_what_was_taken_the_commonest_words_and_what_was_not_read(tmp_path):
    from cribless.report.inputs import Inputs

    words = [f"mi{letter}" for letter in "abcdefghijkl"]
    counted = " ".join(word for place, word in enumerate(words) for _ in range(20 - place))
    write(tmp_path / "texts/a.eaf", elan(("Eva", [(0, 2, counted)]), ("Jon", [(0, 2, MEANT)])))
    write(tmp_path / "texts/b.xml", UNKNOWN["XML of a kind"])
    run("local/prepare_text.py", "--text-tier", "eva", tmp_path / "texts", tmp_path / "text")
    for name, line in {
        "wav.scp": f"cut {write_wav(tmp_path / 'cut.wav', np.zeros(1600))}",
        "utt2spk": "cut eva",
        "spk2utt": "eva cut",
        "damaged": "cut cut off",
    }.items():
        write(Path(tmp_path, "data", name), f"{line}\n")
    inputs = Inputs.load(tmp_path / "data", tmp_path / "text", None)
    facts = dict(inputs.facts())
    assert facts["Commonest"].split() == words[:10] and facts["Damaged"].startswith("cut: cut off")
    assert (
        facts["Read"].startswith("ELAN: took the tier Eva, as in 'mia") and "passed over Jon" in facts["Read"]
    )
    ((name, why),) = inputs.left_out()
    assert name == "b.xml" and "root <TEI>" in why


PICTURE = "<drawing><positionH><align>center</align></positionH><positionV>635</positionV></drawing>"
WHOLE_WORDS = {
    "unclosed tags": ("<html><body>" + "<font>" * 3000 + "nama tolu", "nama tolu"),
    "pages joined": ("<html><p>nama</p></html><html><p>tolu</p></html>", "nama tolu"),
    "tags in a word": ("<html>n<ins>a</ins><del>o</del><ruby>ma<rt>x</rt></ruby> tolu", "nama tolu"),
    "a picture": (zipped({"word/document.xml": f"<p>{PICTURE}<t>nama</t></p>"}), "nama"),
    "a fixed hyphen": (zipped({"word/document.xml": "<p><t>na</t><noBreakHyphen/><t>ma</t></p>"}), "na-ma"),
    "stuck verses": (
        "\\id MRK\n\\c 1\n\\p\n\\v 1किताब\n\\v 2ọ̀rọ̀\n\\v 3a nama\n\\v 4-5b tolu\n\\v 16Ñ kesi",
        "किताब ọ̀rọ̀ nama tolu Ñ kesi",
    ),
    "a colon after a vowel sign": ("@UTF8\n@Begin\n*ANA:\tदु:ख\n@End", "दु:ख"),
    "a colon in capitals": ("1\n00:00:01,000 --> 00:00:02,000\nANA: NA:MA\nTO:LU\n", "NA:MA TO:LU"),
    "a blank first line": ("WEBVTT\n\n00:01.000 --> 00:02.000\n \nnama\n", "nama"),
}


@pytest.mark.parametrize("name", WHOLE_WORDS)
def test_no_word_is_lost_or_broken(tmp_path, name):
    content, words = WHOLE_WORDS[name]
    assert " ".join(read(saved(tmp_path, content))[0]) == words


def test_a_page_is_read_past_a_very_long_run_of_text(tmp_path):
    assert read(saved(tmp_path, f"<html><p>nama{' ' * 11_000_000}<p>tolu"))[0] == ["nama", "tolu"]
