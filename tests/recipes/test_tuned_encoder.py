"""The main job with --tune-layers, on the made-up language and a tiny random w2v-BERT."""

import json
import shutil
from types import SimpleNamespace

import pytest
from helpers import CONSONANTS, ROOT, VOWELS, Language, refusal, run, write
from killing import killed_at
from tiny import record

import cribless
from cribless.crowd.misperception import Misperception
from cribless.data.scoring import score
from cribless.features.frontend import TUNED, FrontEnd
from cribless.pipeline import shell, stages, tuning
from cribless.text.textfile import read_table, read_transcripts, write_transcripts


@pytest.fixture(scope="module")
def job(tmp_path_factory, universal, conformer):
    home, language = tmp_path_factory.mktemp("tuned"), Language(1)
    truth, new = record(language, home / "audio", 70), record(language, home / "new", 6)
    write(home / "text", "\n".join(map(" ".join, language.sentences(600))))
    command = [ROOT / "run.sh", "--audio", home / "audio", "--text", home / "text", "--universal", universal]
    command += ["--vad", "false", "--nj", 1, "--rounds", 2, "--restarts", 20, "--work-dir", home / "work"]
    command += ["--encoder", conformer[1], "--encoder-layer", 2, "--tune-rounds", 1, "--device", "cpu"]
    command += ["--more-layers", 1, "--final-models", 2]
    said = killed_at([*command, "--tune-layers", 1], home / "work", "exp/tune1/log/train.log")
    said += run(*command, "--tune-layers", 1).stderr
    shutil.copytree(home / "work/model", home / "model")
    return SimpleNamespace(home=home, work=home / "work", truth=truth, new=new, command=command, said=said)


def test_a_killed_run_goes_on_to_a_tuned_model(job):
    assert "exp/final is up to date" in job.said and "Warning" not in job.said
    assert FrontEnd.load(job.work / "model").tuned_layers == 1
    assert json.loads((job.work / "model/model.json").read_text())["shape"]["layers"] == 3
    assert score(job.truth, read_transcripts(job.work / "out/text"), "CER").rate < 10


def test_the_forecast_counts_the_tuning(job):
    assert "with 1 of the encoder's layers tuned" in job.said


def test_the_model_transcribes_aligns_and_searches_from_another_folder(job, tmp_path):
    found = cribless.transcribe(job.home / "model", job.home / "new", tmp_path / "out", vad=False, nj=1)
    assert score(job.new, {name: [w.text for w in words] for name, words in found.items()}, "CER").rate < 15
    name = min(found)
    assert name in {hit.recording for hit in cribless.search(tmp_path / "out", found[name][0].text)}
    write_transcripts(tmp_path / "text", job.new)
    timed = cribless.align(
        job.home / "model", job.home / "new", tmp_path / "text", tmp_path / "aligned", vad=False, nj=1
    )
    assert [word.text for word in timed[name]] == job.new[name]
    assert cribless.load_model(job.home / "model").transcribe(job.home / f"new/{name}.wav", vad=False)


def test_a_model_without_its_tuned_layers_is_refused(job, tmp_path):
    (shutil.copytree(job.home / "model", tmp_path / "model") / TUNED).unlink()
    said = refusal("steps/transcribe.sh", tmp_path / "model", job.home / "new", tmp_path / "out")
    assert f"{TUNED} is missing or damaged" in said


def test_too_many_layers_are_refused_at_once(job, tmp_path):
    said = refusal(*job.command, "--tune-layers", 3, "--work-dir", tmp_path / "work")
    assert "has 2 layers" in said and not (tmp_path / "work/data/train").exists()


def test_late_corrections_reach_the_encoder_which_stays_tuned_on_a_laptop(job):
    name = max(job.truth, key=lambda name: len(job.truth[name]))
    said = ["".join(job.truth[name][:2]), *job.truth[name][2:]]
    write_transcripts(job.home / "few", {name: said})
    assert "only tune the last run's model" in run(*job.command, "--transcripts", job.home / "few").stderr
    before, after = (FrontEnd.load(folder) for folder in (job.home / "model", job.work / "model"))
    assert after.tuned_layers == 1 and after.tuning != before.tuning
    assert said[0] in read_table(job.work / "model/words.txt")
    assert read_transcripts(job.work / "out/text")[name] == said


def test_a_round_that_does_harm_leaves_the_frozen_model(job, monkeypatch, caplog):
    """The rate is so high that the encoder forgets what it hears. There are corrections to train on too."""
    train = tuning._train
    monkeypatch.setattr(
        tuning, "_train", lambda *given: train(*given[:-1], given[-1] | {"learning_rate": 1.0})
    )
    options = [*job.command[1:], "--transcripts", job.home / "few", "--tune-share", 0]
    stages.run(shell.read_options("run", list(map(str, options))))
    assert "So the run keeps the frozen encoder" in caplog.text
    assert json.loads((job.work / "exp/tuning.json").read_text())["kept"] == 0
    assert not (job.work / "model" / TUNED).exists() and not FrontEnd.load(job.work / "model").tuning
    assert score(job.truth, read_transcripts(job.work / "out/text"), "CER").rate < 10


def test_listeners_answers_a_second_text_and_contexts_go_with_tuning(job, tmp_path):
    theirs = str.maketrans(VOWELS + CONSONANTS, "bcdfghjpqvw")
    answers = [
        f"{name}\tann\t{' '.join(said).translate(theirs)}" for name, said in list(job.truth.items())[:40]
    ]
    options = ["--listeners", write(tmp_path / "heard.tsv", "\n".join(answers)), "--bigraphemes", "true"]
    options += [
        "--text",
        write(tmp_path / "more", "\n".join(map(" ".join, Language(1).sentences(900)[600:]))),
    ]
    run(*job.command, *options, "--tune-layers", 2, "--work-dir", work := tmp_path / "work")
    assert FrontEnd.load(work / "model").tuned_layers == 2
    learned = Misperception.load(work / "exp/tune1_listeners")
    written = {
        u: learned.letters[row[:, 0].argmax()] for u, row in zip(learned.phones, learned.table, strict=True)
    }
    assert sum(written[letter] == letter.translate(theirs) for letter in VOWELS + CONSONANTS) >= 9
    assert score(job.truth, read_transcripts(work / "out/text"), "CER").rate < 10
