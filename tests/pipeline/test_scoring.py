"""cribless score, on files in each format, against kaldialign and counts made by hand."""

import kaldialign
import numpy as np
import pympi
import pytest
from helpers import Language, write
from publishing import published

from cribless.annotations.subtitles import srt_lines
from cribless.annotations.textgrid import textgrid_lines
from cribless.annotations.tiers import Interval, Passage, Transcript
from cribless.data.comparison import Comparison, Heard, Said
from cribless.decoding.ctm import Token
from cribless.errors import InputError
from cribless.pipeline.scoring import score

TRUTH = [
    Interval(1, 3, "Miko sanu peli."),
    Interval(3, 5, "Taro [door] kesu,"),
    Interval(5.5, 8, "lumi nota."),
]
HEARD = ["miko", "sano", "peli", "taro", "kesu", "lumi", "nota"]
MIDDLES = [1.3, 2.0, 2.7, 3.5, 4.5, 6.0, 7.5]
ONE_WRONG = "%WER 14.29 [ 1 / 7, 0 ins, 0 del, 1 sub ]"


@pytest.fixture
def scored(capsys, caplog):
    caplog.set_level("INFO", "cribless")

    def of(*paths, **options):
        score(*paths, **options)
        return capsys.readouterr().out

    return of


def machine(folder, more=(), is_corrected=False):
    """It is cut after the second word, and not as the truth is."""
    words = [Token(word, at - 0.2, at + 0.2, 0.9) for word, at in [*zip(HEARD, MIDDLES, strict=True), *more]]
    passages = [
        Passage(own[0].start, own[-1].end, " ".join(w.text for w in own), tuple(own), corrected)
        for own, corrected in ((words[:2], is_corrected), (words[2:7], False), (words[7:], False))
        if own
    ]
    published(folder, [Transcript("story", "/audio/story.wav", 60.0, passages)])
    return folder


def elan(path, tiers):
    eaf = pympi.Eaf()
    for (name, participant), lines in tiers.items():
        eaf.add_tier(name, part=participant)
        for line in lines:
            eaf.add_annotation(name, round(1000 * line.start), round(1000 * line.end), line.text)
    eaf.to_file(path)
    return path


REFERENCES = {
    "mine.eaf": lambda path: elan(path, {("tx", ""): TRUTH}),
    "mine.TextGrid": lambda path: write(path, "\n".join(textgrid_lines({"text": TRUTH}, 60))),
    "mine.srt": lambda path: write(path, "\n".join(srt_lines(TRUTH))),
    "mine.txt": lambda path: write(path, "\r\n".join(line.text for line in TRUTH)),
    "text": lambda path: write(path, "story " + " ".join(line.text for line in TRUTH)),
    "mine.tsv": lambda path: write(
        path,
        "file_name\tstart\tend\ttext\n"
        + "".join(f"story.wav\t{u.start}\t{u.end}\t{u.text}\n" for u in TRUTH),
    ),
}


@pytest.mark.parametrize("hypothesis", [".", "text", "ctm", "elan/story.eaf", "textgrid", "srt/story.srt"])
@pytest.mark.parametrize("name", REFERENCES)
def test_every_pair_of_formats_gives_the_same_errors(tmp_path, scored, name, hypothesis):
    said = scored(REFERENCES[name](tmp_path / name), machine(tmp_path / "out") / hypothesis)
    assert said.startswith(ONE_WRONG) and "%CER 2.94 [ 1 / 34," in said
    assert "sanu\tsano\t1" in said and "u\to\t1" in said


@pytest.mark.parametrize("name", ["mine.tsv", "mine.txt"])
def test_a_table_or_a_plain_text_can_be_the_hypothesis(tmp_path, scored, name):
    said = scored(REFERENCES["mine.eaf"](tmp_path / "story.eaf"), REFERENCES[name](tmp_path / name))
    assert said.startswith("%WER 0.00 [ 0 / 7,")


@pytest.mark.parametrize("hypothesis", [".", "elan"])
def test_speech_that_the_reference_leaves_out_is_no_error(tmp_path, scored, caplog, hypothesis):
    out = machine(tmp_path / "out", [("later", 8.25), ("words", 30.0)])
    assert scored(elan(tmp_path / "story.eaf", {("tx", ""): TRUTH}), out / hypothesis).startswith(ONE_WRONG)
    assert "Not scored: 2 words of the hypothesis" in caplog.text


def test_a_word_in_a_short_pause_is_an_insertion(tmp_path, scored):
    out = machine(tmp_path / "out", [("um", 5.25)])
    assert "[ 2 / 7, 1 ins, 0 del, 1 sub ]" in scored(elan(tmp_path / "a.eaf", {("tx", ""): TRUTH}), out)


def test_each_speaker_has_a_row(tmp_path, scored):
    mine = elan(tmp_path / "a.eaf", {("tx@F", "=Faatu"): TRUTH[:1], ("tx@Musaa", ""): TRUTH[1:]})
    said = scored(mine, machine(tmp_path / "out"))
    assert "'=Faatu\t3\t33.3\tunknown" in said and "Musaa\t4\t0.0\t0.0 to 0.0" in said


def test_what_is_unclear_or_was_taught_is_left_out(tmp_path, scored):
    unclear = [*TRUTH[:2], Interval(5.5, 8, "lumi xxx")]
    said = scored(
        elan(tmp_path / "a.eaf", {("tx", ""): unclear}), machine(tmp_path / "out", is_corrected=True)
    )
    assert said.startswith("%WER 0.00 [ 0 / 2,")


def test_a_machines_own_lines_do_not_score_themselves(tmp_path, scored):
    out = machine(tmp_path / "out")
    copy = write(tmp_path / "story.eaf", (out / "elan/story.eaf").read_text())
    with pytest.raises(InputError, match="has nothing to score by"):
        scored(copy, out)
    write(copy, copy.read_text().replace("miko sano", "miko sanu"))
    assert scored(copy, out).startswith("%WER 50.00 [ 1 / 2,")


def test_marks_need_not_count(tmp_path, scored):
    pair = write(tmp_path / "a.txt", "ọ̀rọ̀ kan"), write(tmp_path / "b.txt", "oro kan")
    assert [scored(*pair, marks=marks)[:9] for marks in (True, False)] == ["%WER 50.0", "%WER 0.00"]


def test_transcripts_of_other_recordings_are_refused(tmp_path, scored):
    with pytest.raises(InputError, match="has no transcript of these recordings"):
        scored(write(tmp_path / "ref/text", "a1 miko\na2 sanu"), write(tmp_path / "text", "b1 miko\nb2 sanu"))


@pytest.mark.parametrize("seed", range(10))
def test_the_totals_are_kaldis_however_the_reference_is_cut(seed):
    random = np.random.default_rng(seed)
    said = [word for words in Language(seed).sentences(30) for word in words]
    heard = [
        Heard(w if random.random() > 0.2 else "x", n + 0.5, 0.3)
        for n, w in enumerate(said)
        if random.random() > 0.1
    ]
    cuts = [0, *sorted(set(random.integers(1, len(said), 12).tolist())), len(said)]
    comparison, written = Comparison(), [word.word for word in heard]
    comparison.add([Said(a, b, said[a:b], "") for a, b in zip(cuts, cuts[1:], strict=False)], heard, True)
    assert comparison.words.errors().total == kaldialign.edit_distance(said, written)["total"]
    letters = kaldialign.edit_distance([*" ".join(said)], [*" ".join(written)])
    assert comparison.characters.errors().total == letters["total"]
    low, high = comparison.words.interval()
    assert low < comparison.words.errors().rate < high
