"""What is written, read by other libraries; and what other programs write, read here."""

from pathlib import Path

import numpy as np
import pympi
import pytest
import srt
from helpers import write
from praatio import textgrid
from publishing import published

from cribless.annotations.elan import elan_text, read_elan
from cribless.annotations.ledger import publish
from cribless.annotations.textgrid import read_textgrid
from cribless.annotations.tiers import Interval
from cribless.data.datadir import DataDir, Utterance
from cribless.data.names import encode_name, file_stem
from cribless.decoding.ctm import Token
from cribless.errors import InputError
from cribless.report.transcripts import assemble

NAME, TEXT = 'anna/a "č" <b>', 'Say "no" & <i>go</i>'
WORDS = [(1.2, 1.5, "kůň"), (1.5, 2.0, "ng'ombe"), (3700.1, 3700.4, "say")]


def written(folder, second="kůň"):
    name = encode_name(NAME)
    utterances = [Utterance(u, name, "s", *span) for u, span in (("u", (1, 2)), ("v", (3700, 3701)))]
    data = DataDir(
        {name: "/audio/a č.wav", "silent": "/s.wav"}, utterances, seconds={name: 4000, "silent": 1}
    )
    tokens = {
        "u": [Token(second, 0.2, 0.5, 0.25), Token("ng'ombe", 0.5, 1.02, 1)],
        "v": [Token("say", 0.1, 0.4, 1)],
    }
    transcripts = assemble(data, tokens, {"v": TEXT})
    return published(folder, transcripts)


def test_other_libraries_read_the_same_words_and_times(tmp_path):
    written(tmp_path)
    utterances = [(1, 2, "kůň ng'ombe"), (3700, 3701, TEXT)]
    grid = textgrid.openTextgrid(str(tmp_path / f"textgrid/{NAME}.TextGrid"), False, "error")
    eaf = pympi.Eaf(tmp_path / f"elan/{NAME}.eaf")
    for tier, expected in (("utterances", utterances), ("words", WORDS)):
        assert [tuple(entry) for entry in grid.getTier(tier).entries] == expected
        assert [
            (a / 1000, b / 1000, text) for a, b, text in eaf.get_annotation_data_for_tier(tier)
        ] == expected
    assert grid.maxTimestamp == 4000 and eaf.media_descriptors[0]["MEDIA_URL"] == "file:///audio/a č.wav"
    for folder, expected in (
        ("srt", [utterances[0], (3700, 3701, 'Say "no" & ‹i›go‹/i›')]),
        ("srt-words", WORDS),
    ):
        cues = srt.parse((tmp_path / f"{folder}/{NAME}.srt").read_text())
        assert [(c.start.total_seconds(), c.end.total_seconds(), c.content) for c in cues] == expected
    assert (tmp_path / "ctm").read_text().split("\n")[0] == f"{encode_name(NAME)} 1 1.20 0.30 kůň 0.250"
    assert (
        not textgrid.openTextgrid(str(tmp_path / "textgrid/silent.TextGrid"), False).getTier("words").entries
    )


@pytest.mark.parametrize("seed", range(5))
def test_overlapping_utterances_get_tiers_of_their_own(tmp_path, seed):
    starts = np.random.default_rng(seed).uniform(0, 10, 12).round(2)
    data = DataDir(
        {"r": "cat r |"}, [Utterance(f"u{n}", "r", "s", t, t + 2) for n, t in enumerate(starts.tolist())]
    )
    transcripts = assemble(data, {u.name: [Token(u.name, 0.3, 0.9, 0.5)] for u in data.utterances}, {})
    published(tmp_path, transcripts)
    grid = textgrid.openTextgrid(str(tmp_path / "textgrid/r.TextGrid"), False, "error")
    found = {e.label: e.start for tier in grid.tiers if tier.name.startswith("words") for e in tier.entries}
    assert found == pytest.approx({u.name: u.start + 0.3 for u in data.utterances})
    assert read_elan(tmp_path / "elan/r.eaf")[""] == read_textgrid(tmp_path / "textgrid/r.TextGrid")


def test_an_edited_file_is_never_overwritten_or_removed(tmp_path):
    mine = write(tmp_path / "text", "my own\n")
    assert written(tmp_path) == {"text": "text-2"}
    edited = [mine, write(tmp_path / f"elan/{NAME}.eaf", "edited"), write(tmp_path / "text-2", "edited")]
    assert written(tmp_path, "new") == {"text": "text-3", f"elan/{NAME}.eaf": f"elan-2/{NAME}.eaf"}
    assert " new " in (tmp_path / "ctm").read_text() and " new " in (tmp_path / "text-3").read_text()
    publish(tmp_path, {}, [], replaces_all=True)
    assert sorted(path for path in tmp_path.rglob("[!.]*") if path.is_file()) == sorted(edited)


@pytest.mark.parametrize("name", ["../x", "/etc/x", "a//b", "..", "a%2F..%2Fb", "a/%0A"])
def test_no_name_leads_out_of_the_folder(name):
    assert not file_stem(name).is_absolute() and not any(p.startswith(".") for p in file_stem(name).parts)


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_textgrids_as_praat_saves_them(tmp_path, form, encoding):
    entries, path = [(0.5, 1.25, 'he said "č" 3 ! item [2]:'), (2, 3, "two\nlines")], tmp_path / "a.TextGrid"
    grid = textgrid.Textgrid(0, 4)
    grid.addTier(textgrid.PointTier("tones", [(1, "H")], 0, 4))
    grid.addTier(textgrid.IntervalTier("speech", entries, 0, 4))
    grid.save(str(path), form, True)
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert read_textgrid(path) == {"speech": [Interval(*entry) for entry in entries]}


def test_elan_in_the_encoding_that_it_declares(tmp_path):
    written(tmp_path)
    path = tmp_path / f"elan/{NAME}.eaf"
    (tmp_path / "old").write_text(path.read_text().replace("UTF-8", "windows-1250"), "cp1250")
    assert read_elan(tmp_path / "old") == read_elan(path)


def test_elan_with_an_origin_unaligned_slots_and_references(tmp_path):
    eaf = pympi.Eaf()
    eaf.add_linked_file("file:///C:/my%20audio/a.wav", time_origin=5000)
    eaf.add_tier("ref")
    eaf.add_tier("words")
    eaf.add_linguistic_type("same", "Symbolic_Association", False)
    eaf.add_tier("tx", "same", "ref")
    eaf.add_annotation("ref", 1000, 4000, "001")
    eaf.add_ref_annotation("tx", "ref", 1500, "a b c")
    slots = [eaf.generate_ts_id(time) for time in (1000, None, None, 4000)]
    for word, first, last in zip("abc", slots, slots[1:], strict=False):
        eaf.tiers["words"][0][eaf.generate_annotation_id()] = (first, last, word, None)
    eaf.to_file(tmp_path / "a.eaf")
    tiers = read_elan(tmp_path / "a.eaf")["file:///C:/my audio/a.wav"]
    assert tiers["tx"] == [Interval(6, 9, "a b c")]
    assert tiers["words"] == [Interval(6, 7, "a"), Interval(7, 8, "b"), Interval(8, 9, "c")]


@pytest.mark.parametrize(
    ("reader", "file"), [(read_elan, "elan/{}.eaf"), (read_textgrid, "textgrid/{}.TextGrid")]
)
def test_a_cut_off_file_names_its_line(tmp_path, reader, file):
    written(tmp_path)
    lines = Path(tmp_path, file.format(NAME)).read_text().splitlines()
    with pytest.raises(InputError, match="cut, line 20: not a whole"):
        reader(write(tmp_path / "cut", "\n".join(lines[:20])))


@pytest.mark.parametrize(
    ("audio", "url"),
    [
        ("/mnt/c/Users/eva/a tale.wav", "file:///C:/Users/eva/a tale.wav"),
        ("/home/eva/tale.wav", "file://wsl.localhost/Ubuntu-24.04/home/eva/tale.wav"),
        ("/mnt/data/tale.wav", "file://wsl.localhost/Ubuntu-24.04/mnt/data/tale.wav"),
    ],
)
def test_under_wsl_elan_gets_windows_link_and_we_get_ours_back(tmp_path, monkeypatch, audio, url):
    monkeypatch.setenv("WSL_DISTRO_NAME", "Ubuntu-24.04")
    text = elan_text({"utterances": [Interval(0, 1, "miko")]}, Path(audio), tmp_path)
    assert f' MEDIA_URL="{url}"' in text
    assert list(read_elan(write(tmp_path / "tale.eaf", text))) == [f"file://{audio}"]
