"""egs/field, on the made-up language."""

import runpy

import pytest
from helpers import ROOT, Language, refusal, run, write
from tiny import record

from cribless.report.results import read_results
from cribless.text.textfile import read_lines, read_transcripts

RECIPE, SECRET = "egs/field/run.sh", "tastitas"


@pytest.mark.whole
def test_the_table_has_each_system_and_the_main_job_sees_no_transcript(tmp_path, universal):
    language, folder, work = Language(1), tmp_path / "my corpus/wol", tmp_path / "work"
    for subset, count in (("audio", 70), ("test", 10)):
        lines = [
            f"{name}\t{' '.join(s).capitalize()}."
            for name, s in record(language, folder / subset, count).items()
        ]
        write(folder / f"{subset}.tsv", "\n".join([f"{lines[0]} {SECRET}", *lines[1:]]))
    write(folder / "text.txt", "\n".join(map(" ".join, language.sentences(600))))
    config = write(tmp_path / "main.conf", f"universal='{universal}'\nvad=false\nrounds=2\nrestarts=20\n")
    run(RECIPE, "--corpus", folder.parent, "--main-config", config, "--nj", 1, "--work-dir", work)
    results = read_results(work / "results.tsv")
    assert results.keys() == {(s, "wol", m) for s in ("seed", "final", "topline") for m in ("WER", "CER")}
    assert all(0 < results[system, "wol", "CER"] < 20 for system in ("seed", "final", "topline"))
    row = [cell.strip() for cell in (work / "RESULTS.md").read_text().splitlines()[-1].split("|")]
    low, high = map(float, row[5].split(" to "))
    assert row[1:3] == ["wol", "no"] and low < results["final", "wol", "CER"] < high and row[-3] == "Yes"
    files = [path for path in (work / "wol/main").rglob("*") if path.is_file()]
    assert not [path for path in files if SECRET.encode() in path.read_bytes()]


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ([], [], "has no <language>/audio"),
        (["a/audio/x"], [], "audio.tsv is missing"),
        (["a/audio/x"], ["--languages", "b"], "b/audio is missing"),
        (["a/audio/x", "a/audio.tsv", "a/test/x", "a/test.tsv", "a/text.txt"], [], "audio.tsv, line 1"),
    ],
)
def test_a_wrong_folder_is_refused_before_training(tmp_path, files, options, message):
    (tmp_path / "corpus").mkdir()
    for name in files:
        write(tmp_path / "corpus" / name, "no tab")
    said = refusal(RECIPE, "--corpus", "corpus", *options, "--work-dir", "w", cwd=tmp_path)
    assert message in said and said.count("error:") == 1 and "Stage 2" not in said


def test_a_field_folder_serves_as_another_recipes_target(tmp_path):
    """No pronunciation rules exist for this language, and the recipe needs none."""
    language, folder, work = Language(1), tmp_path / "wol", tmp_path / "work"
    said = {part: record(language, folder / part, count) for part, count in (("audio", 30), ("test", 3))}
    for part, own in said.items():
        write(folder / f"{part}.tsv", "\n".join(f"{name}\t{' '.join(words)}" for name, words in own.items()))
    write(folder / "text.txt", "\n".join(map(" ".join, language.sentences(300))))
    command = ["egs/energy/run.sh", "--target-corpus", f"field:wo:{folder}", "--stop-stage", 1]
    run(*command, "--work-dir", work)
    train, dev, test = (
        read_transcripts(work / "truth" / name / "words") for name in ("train", "dev", "test")
    )
    assert dev and not train.keys() & dev.keys() and (train | dev, test) == (said["audio"], said["test"])
    assert len(read_lines(work / "data/text/text")) > 250
    assert "overlaps" in refusal(*command, "--text", folder / "test.tsv", "--work-dir", work)


@pytest.mark.parametrize(
    ("encoder", "heard", "words"),
    [
        ("facebook/w2v-bert-2.0", "wol yor amh fas mal cs nl", ("listed", "not listed")),
        ("openai/whisper-base", "mlg yor amh fas mal cs nl", ("yes", "no")),
    ],
)
def test_what_has_been_heard_follows_the_encoder(encoder, heard, words):
    has_heard = runpy.run_path(str(ROOT / "egs/field/local/write_table.py"))["has_heard"]
    for code in ("wol", "kin", "twi", "mlg", "yor", "amh", "mal", "fas", "cs", "nl"):
        assert has_heard(encoder, code) == words[code not in heard.split()], code
