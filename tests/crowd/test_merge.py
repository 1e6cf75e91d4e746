import csv
import json

import numpy as np
import pytest
from helpers import Language, refusal, run, write

from cribless.crowd.align_kernel import best_alignment
from cribless.crowd.answers import read_answers
from cribless.crowd.merge import align, merge
from cribless.crowd.networks import best_path
from cribless.data.scoring import score
from cribless.text.textfile import read_table, read_transcripts


@pytest.mark.parametrize("seed", range(10))
def test_the_alignment_is_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    slots, tokens = random.integers(0, 5, 2)
    pairing, skipping = 2 * random.random((slots, tokens)), random.random(slots)

    def cheapest(slot, token):
        ways = [0.0] if (slot, token) == (slots, tokens) else []
        if slot < slots:
            ways.append(skipping[slot] + cheapest(slot + 1, token))
        if token < tokens:
            ways.append(0.6 + cheapest(slot, token + 1))
        if slot < slots and token < tokens:
            ways.append(pairing[slot, token] + cheapest(slot + 1, token + 1))
        return min(ways)

    rows = best_alignment(pairing, skipping, 0.6)
    assert sum(0.6 if s < 0 else skipping[s] if t < 0 else pairing[s, t] for s, t in rows) == pytest.approx(
        cheapest(0, 0)
    )
    assert [s for s in rows[:, 0] if s >= 0] == list(range(slots))


@pytest.mark.parametrize("seed", range(10))
def test_aligning_keeps_every_transcript(seed):
    transcripts = Language(seed, words=6).sentences(1 + seed % 5)
    found = align(transcripts, np.random.default_rng(seed).random(len(transcripts)) + 0.1)
    assert [[found.tokens[label] for label in row if label] for row in found.grid] == transcripts
    assert found.grid.any(axis=0).all()


def test_two_careful_listeners_outweigh_three_careless_ones():
    language, random = Language(0), np.random.default_rng(0)
    truth = {f"c{n}": words for n, words in enumerate(language.sentences(80))}
    rates = {"good1": 0.03, "good2": 0.03, "bad1": 0.6, "bad2": 0.6, "bad3": 0.6}
    clips = {
        clip: {
            name: [random.choice(language.words) if random.random() < rate else word for word in words]
            for name, rate in rates.items()
        }
        for clip, words in truth.items()
    }
    clips["split"] = {name: ["yes" if name.startswith("good") else "not"] for name in rates}
    merged = merge(clips)
    found = {clip: best_path(network) for clip, network in merged.networks.items()}
    assert found["split"] == ["yes"] and score(truth, found).rate < 3
    assert merged.reliability["good1"] > merged.reliability["bad1"] + 0.3
    assert all(
        sum(slot.values()) == pytest.approx(1) for network in merged.networks.values() for slot in network
    )
    assert merge({clip: dict(reversed(clips[clip].items())) for clip in reversed(clips)}) == merged


def test_letters_find_a_spelling_that_no_listener_gave(tmp_path):
    table = write(tmp_path / "table", "c\ta\tbobri den\nc\tb\tdobli den\nc\tc\tDobriten!\n")
    run("local/merge_transcripts.py", "--units", "letters", table, tmp_path / "out")
    assert read_transcripts(tmp_path / "out/text") == {"c": ["dobri", "den"]}
    assert read_table(tmp_path / "out/networks")["c"].startswith("[ d 0.")


def saved(path, rows, delimiter=","):
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


TEXT = 'say "no",\nthen; go'
TURK = ["HITId", "WorkerId", "AssignmentStatus", "Input.id", "Input.audio_url"]


@pytest.mark.parametrize(
    ("header", "row", "delimiter"),
    [
        (
            ["INPUT:audio", "OUTPUT:text", "GOLDEN:text", "ASSIGNMENT:worker_id"],
            ["c", TEXT, "gold", "w"],
            "\t",
        ),
        (
            [*TURK, "Answer.comment", "Answer.transcript", "Approve"],
            ["h", "w", "Approved", "1", "c", "", TEXT],
            ",",
        ),
        ([*TURK, "Answer.taskAnswers"], ["h", "w", "Submitted", "1", "c", json.dumps([{"text": TEXT}])], ","),
        (["Text", "Clip", "Listener"], [TEXT, "c", "w"], ";"),
        ([], ["c", "w", TEXT], "\t"),
    ],
)
def test_each_platforms_file(tmp_path, header, row, delimiter):
    (answer,) = read_answers(saved(tmp_path / "table", [header, row], delimiter))
    assert (answer.clip, answer.listener, answer.text, answer.is_rejected) == ("c", "w", TEXT, False)


def test_every_row_is_merged_or_listed(tmp_path):
    names = [f"c{n}" for n in range(6)]
    for file in ("wav.scp", "utt2spk"):
        write(tmp_path / "clips" / file, "".join(f"{name} x\n" for name in [*names, "alone", "mute"]))
    rows = [
        (f"https://example.org/{c}.wav", w, f"{c} ho" if w == "a" else "=SPAM()") for c in names for w in "as"
    ]
    rows = [("alone", "a", "first"), ("alone", "a", "NA"), ("mute", "a", " ?"), ("lost", "a", "x"), *rows]
    rows = [("h", w, "Approved", "1", c, text) for c, w, text in [*rows, ("alone", "b", "x" * 4000)]]
    table = saved(
        tmp_path / "t", [[*TURK, "Answer.text"], *rows, ("h", "r", "Rejected", "1", "alone", "bad")]
    )
    said = run("local/merge_transcripts.py", "--clips", tmp_path / "clips", table, tmp_path / "out").stderr
    found = read_transcripts(tmp_path / "out/text")
    assert found == {"alone": ["na"], "mute": []} | {f"https://example.org/{c}.wav": [c, "ho"] for c in names}
    reasons = {"duplicate": 1, "empty": 1, "unknown clip": 1, "spam": 6, "too long": 1, "rejected": 1}
    assert json.loads((tmp_path / "out/summary.json").read_text())["left_out"] == reasons
    assert (
        "7 clips have one listener" in said and "\t'=SPAM()\n" in (tmp_path / "out/left_out.tsv").read_text()
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no answers"),
        ("c\tw\ta\njust words\n", "line 2: write a clip"),
        ("clip,listener,text\nc,,a\n", "line 2: the clip or the listener"),
        ("INPUT:audio\tOUTPUT:a\tOUTPUT:b\tASSIGNMENT:worker_id\n", "--text-column"),
    ],
)
def test_bad_tables(tmp_path, content, message):
    assert message in refusal(
        "local/merge_transcripts.py", write(tmp_path / "table", content), tmp_path / "out"
    )
