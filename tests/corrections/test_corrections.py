import os
import shutil

import numpy as np
import pympi
import pytest
from helpers import Language, write
from praatio import textgrid
from publishing import published

from cribless.corrections.correction import Correction, why_unfit
from cribless.corrections.gather import Gatherer
from cribless.corrections.merge import merge
from cribless.corrections.split import divide
from cribless.data.datadir import DataDir, Utterance
from cribless.decoding.ctm import Token
from cribless.errors import InputError
from cribless.report.transcripts import assemble

STORY = "anna/my%20story"
HEARD = {"a": "one too three", "b": "for five six", "c": "seven ate nine", "clip": "ten"}
DATA = DataDir(
    {STORY: "/audio/anna/my story.mp3", "clip": "/audio/clip.wav"},
    [Utterance(n, STORY, "anna", 20.0 * i, 20.0 * i + 4) for i, n in enumerate("abc")]
    + [Utterance("clip", "clip", ".", 0, 2)],
    seconds={STORY: 60, "clip": 2},
)
FILES = ["elan/anna/my story.eaf", "textgrid/anna/my story.TextGrid", "text"]
FIXED = Correction(20, 24, "four five six", STORY)


def machine(folder, heard=HEARD, corrected=None):
    tokens = {u: [Token(w, n, n + 0.8, 0.5) for n, w in enumerate(text.split())] for u, text in heard.items()}
    transcripts = assemble(DATA, tokens, corrected or {})
    published(folder, transcripts)
    return folder


def gathered(path, out=None, tier=""):
    gatherer = Gatherer(DATA, [out] if out else [], tier, None)
    return sorted(gatherer.gather(path), key=lambda c: (c.recording, c.start)), gatherer.summary


def edit(path, old, new):
    assert old in path.read_text()
    return write(path, path.read_text().replace(old, new))


def grid(path, **tiers):
    document = textgrid.Textgrid(0, 99)
    for name, entries in tiers.items():
        document.addTier(textgrid.IntervalTier(name, entries, 0, 99))
    document.save(str(path), "long_textgrid", True)
    return path


def test_untouched_output_is_no_correction(tmp_path):
    found, summary = gathered(machine(tmp_path))
    assert (found, summary.untouched, summary.left_out) == ([], 4, [])


def test_nor_is_it_after_being_saved_again_somewhere_else(tmp_path):
    out = machine(tmp_path / "out")
    (tmp_path / "away").mkdir()
    pympi.Eaf(out / FILES[0]).to_file(tmp_path / "away/renamed.eaf")
    textgrid.openTextgrid(str(out / FILES[1]), True).save(
        str(tmp_path / "away/my story.TextGrid"), "short_textgrid", True
    )
    found, summary = gathered(tmp_path / "away")
    assert (found, summary.untouched, summary.left_out) == ([], 3, [])


@pytest.mark.parametrize("file", FILES)
def test_only_the_changed_utterance_counts_even_after_later_runs(tmp_path, file):
    out = machine(tmp_path / "out")
    copy = shutil.copy(edit(out / file, "for five six", "four five six"), tmp_path / (out / file).name)
    assert gathered(out)[0] == gathered(copy, out)[0] == [FIXED]
    machine(out, HEARD | {"a": "one two three", "b": FIXED.text}, {"b": FIXED.text})
    assert gathered(out)[0] == gathered(out / file)[0] == [FIXED]
    assert gathered(out / file.replace("/", "-2/", 1) if "/" in file else out / "text-2")[0] == [FIXED]


def test_a_corrections_punctuation_outlives_its_plain_copies(tmp_path):
    out, text = machine(tmp_path), "Four, five [laughs] six!"
    edit(out / FILES[0], "for five six", text)
    machine(out, HEARD | {"b": FIXED.text}, {"b": text})
    edit(out / "text", "clip ten", "clip tin")
    assert [c.text for c in gathered(out)[0]] == [text, "tin"]


def test_a_change_to_the_word_tier_counts(tmp_path):
    assert gathered(edit(machine(tmp_path) / FILES[0], ">for<", ">four<"))[0] == [FIXED]


def test_ok_confirms_what_was_right(tmp_path):
    eaf = pympi.Eaf(machine(tmp_path) / FILES[0])
    eaf.remove_annotation("status", 1000)
    eaf.add_annotation("status", 0, 4000, "OK")
    eaf.to_file(tmp_path / FILES[0])
    assert gathered(tmp_path)[0] == [Correction(0, 4, HEARD["a"], STORY)]


def test_without_the_status_tier_the_output_folder_tells(tmp_path):
    path = grid(tmp_path / "my story.TextGrid", speech=[(0, 4, HEARD["a"]), (20, 24, FIXED.text)])
    assert gathered(path, machine(tmp_path / "out"))[0] == [FIXED]


def test_of_two_edits_the_later_wins_and_the_other_is_listed(tmp_path):
    out = machine(tmp_path)
    os.utime(edit(out / FILES[0], "for five six", "fore five six"), (0, 0))
    edit(out / FILES[1], "for five six", FIXED.text)
    found, summary = gathered(out)
    assert found == [FIXED] and "my story.eaf gives way" in summary.left_out[0][1]


def test_a_translation_is_never_taken_for_speech(tmp_path):
    said, meant = [(20, 24, FIXED.text)], [(20, 24, "vier fünf sechs")]
    assert gathered(grid(tmp_path / "my story.TextGrid", **{"tx@A": said, "text-de": meant}))[0] == [FIXED]
    path = grid(tmp_path / "my story.TextGrid", Anna=said, German=meant)
    with pytest.raises(InputError, match="tiers Anna, German.*--tier"):
        gathered(path)
    assert gathered(path, tier="An*")[0] == [FIXED]


def test_a_tier_of_words_is_joined_at_its_pauses(tmp_path):
    path = grid(tmp_path / "my story.TextGrid", words=[(20, 21, "four"), (21, 23, "five"), (23.1, 24, "six")])
    assert gathered(path)[0] == [FIXED]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("mine", 'clip\t  "Ten, NA\r\n'),
        ("clip.txt", '"Ten,\nNA'),
        ("validated.tsv", 'client_id\tpath\tsentence\nx\tclip.mp3\t"Ten, NA\ny\tother.mp3\tno"\n'),
    ],
)
def test_transcripts_without_times(tmp_path, name, content):
    assert gathered(write(tmp_path / name, content))[0] == [Correction(0, 2, '"Ten, NA', "clip")]


def test_what_fits_no_audio_is_listed_or_refused(tmp_path):
    write(tmp_path / "text", "nobody said this\nnobody at all")
    with pytest.raises(InputError, match="no transcript of these recordings.*'nobody'"):
        gathered(tmp_path)
    grid(tmp_path / "my story.TextGrid", speech=[(20, 24, FIXED.text), (70, 72, "late")])
    grid(tmp_path / "other.TextGrid", speech=[(0, 1, "x")])
    found, summary = gathered(tmp_path)
    assert found == [FIXED] and len(summary.left_out) == 3


@pytest.mark.parametrize(
    ("text", "why"), [("Ab, [laughs] ba!", ""), ("a 12", "digits"), ("až", "lacks ž"), ("a xxx", "unclear")]
)
def test_what_can_be_a_label(text, why):
    assert why in why_unfit(text, "abx") and bool(why) == bool(why_unfit(text, "abx"))


@pytest.mark.parametrize("seed", range(5))
def test_a_long_transcript_is_divided_by_noisy_guides(seed):
    random, truth = np.random.default_rng(seed), list(map(" ".join, Language(seed).sentences(200)))
    guides = [
        "".join(c if random.random() > 0.2 else random.choice(["", "a", "k"]) for c in s) for s in truth
    ]
    parts = divide(" ".join(truth), guides)
    assert " ".join(parts).split() == " ".join(truth).split()
    assert np.mean([part == sentence for part, sentence in zip(parts, truth, strict=True)]) > 0.8


def test_corrections_take_the_place_of_the_speech_under_them():
    heard = {name: text.split() for name, text in HEARD.items()}
    merged, texts = merge(DATA, [FIXED, Correction(42, 46, "nine", STORY)], heard)
    spans = {(u.start, u.end): texts.get(u.name) for u in merged.utterances if u.recording == STORY}
    assert spans == {(0, 4): None, (20, 24): FIXED.text, (40, 42): None, (42, 46): "nine"}
    whole = Correction(0, 60, "One two three. Four five six. Seven eight nine.", STORY)
    assert merge(DATA, [whole], heard)[1] == {
        "a": "One two three.",
        "b": "Four five six.",
        "c": "Seven eight nine.",
    }
