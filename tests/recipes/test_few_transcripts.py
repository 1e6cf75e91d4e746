"""egs/seq2seq and egs/energy on a user's own data directories, in the made-up language."""

import shutil

import numpy as np
import pytest
from helpers import TINY_MODEL, Language, refusal, run, write, write_wav

import cribless
from cribless.data.datadir import DataDir, Utterance, read_data_dir, write_data_dir
from cribless.data.scoring import score
from cribless.decoding.ctm import read_ctm
from cribless.report.results import read_results, recovery_rates
from cribless.text.textfile import read_table, read_transcripts


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home, language = tmp_path_factory.mktemp("my language"), Language(1)
    for part, count in {"train": 30, "test": 8, "more": 20}.items():
        data, starts = DataDir(), []
        for number, words in enumerate(language.sentences(count)):
            name, (samples, times) = f"{part}{number}", language.speak(words)
            data.recordings[name] = str(write_wav(home / f"{part}_audio/{name}.wav", samples))
            data.utterances.append(Utterance(name, name, "anna"))
            data.text[name] = ["[noise]", *words[:-1], f"{words[-1].title()}."]
            starts += [f"{name} {' '.join(map(str, times))}\n"]
        if part == "train":
            data.text["train0"] = ["3", "ma"]
        write_data_dir(home / part, data)
        write(home / f"{part}_starts", "".join(starts))
    write(home / "text", "\n".join(map(" ".join, language.sentences(600))))
    return home


def own(home):
    return ["--train-data", home / "train", "--test-data", home / "test", "--text", home / "text", "--nj", 1]


@pytest.fixture(scope="module")
def seq2seq(home):
    """The work directory after stage 3, and a model with shallow fusion."""
    work, config = (
        home / "seq2seq",
        write(home / "seq2seq.conf", "cells=32\nbatch_seconds=20.0\nlearning_rate=0.01\n"),
    )
    sizes = ["--universal", TINY_MODEL, "--train-config", config, "--epochs", 30, "--lm-steps", 30]
    run("egs/seq2seq/run.sh", *own(home), *sizes, "--stop-stage", 3, "--work-dir", work)
    search = write(home / "decode.conf", "--ctc-weight=0.8\n--lm-weight=0.2\n")
    run(
        "egs/seq2seq/local/export_seq2seq.py",
        "--lm",
        work / "exp/rnnlm",
        search,
        work / "exp/baseline",
        work / "model",
    )
    return work


def test_transcripts_are_normalised_and_what_is_left_out_is_listed(seq2seq):
    text = read_data_dir(seq2seq / "data/transcribed").text
    assert len(text) == 29 and {word for words in text.values() for word in words} <= set(Language(1).words)
    assert read_table(seq2seq / "data/transcribed/skipped") == {
        "train0": "its transcript has digits; spell them"
    }


def test_an_encoder_decoder_transcribes_with_times_by_command_and_from_python(home, seq2seq, tmp_path):
    run("steps/transcribe.sh", "--vad", "false", "--nj", 1, seq2seq / "model", home / "test_audio", tmp_path)
    truth, found = read_transcripts(seq2seq / "data/test/text"), read_transcripts(tmp_path / "text")
    assert score(truth, found, "CER").rate < 25 and (tmp_path / "report.html").exists()
    starts, misses = read_transcripts(home / "test_starts"), []
    for name, tokens in read_ctm(tmp_path / "ctm").items():
        assert all(token.confidence is None for token in tokens)
        misses += [min(abs(token.start - float(start)) for start in starts[name]) for token in tokens]
    assert np.median(misses) < 0.15
    words = cribless.load_model(seq2seq / "model").transcribe(home / "test_audio/test1.wav", vad=False)
    assert score({"1": truth["test1"]}, {"1": [word.text for word in words]}, "CER").rate < 40


def test_a_tuned_search_gives_the_error_that_tuning_found(seq2seq, tmp_path):
    first, truth = write(tmp_path / "first", "--beam=2\n--letter-bonus=-1.5\n"), seq2seq / "data/test/text"
    model, feats = seq2seq / "exp/baseline", seq2seq / "feats/test"
    run("local/tune_search.py", "--metric", "CER", first, "", model, feats, truth, tmp_path)
    run(
        "steps/decode_seq2seq.sh",
        "--nj",
        1,
        "--decode-config",
        tmp_path / "decode.conf",
        model,
        feats,
        tmp_path,
    )
    error = score(read_transcripts(truth), read_transcripts(tmp_path / "text"), "CER").rate
    assert float((tmp_path / "error").read_text()) == pytest.approx(error, abs=0.01)
    assert "--beam=2\n" in (tmp_path / "decode.conf").read_text()


@pytest.mark.parametrize("name", ["network.safetensors", "rnnlm.safetensors", "seq2seq.json"])
def test_a_damaged_encoder_decoder_is_refused(seq2seq, tmp_path, name):
    model = shutil.copytree(seq2seq / "model", tmp_path / "model")
    (model / name).write_bytes((model / name).read_bytes()[:-9])
    with pytest.raises(cribless.InputError, match=f"{name} is .*damaged"):
        cribless.load_model(model)


@pytest.mark.whole
def test_pretraining_on_text_alone_teaches_the_decoder(seq2seq, tmp_path):
    options = ["--tdnn", TINY_MODEL, "--cells", 32, "--nj", 1, "--augment", "mmda", "--batch-letters", 300]
    options += ["--text", seq2seq / "data/text/text", "--learning-rate", 0.01, "--pretrain-steps", 60]
    options += ["--epochs", 0]
    costs = []
    for name, init in (("first", ""), ("second", tmp_path / "first")):
        run(
            "steps/train_seq2seq.sh", *options, "--init", init, seq2seq / "feats/transcribed", tmp_path / name
        )
        log = (tmp_path / name / "log/train.log").read_text()
        costs.append(-float(log.split("objective ")[1].split()[0]))
    assert costs[1] < costs[0] - 0.2


def run_energy(home, work, sizes, *options):
    config = write(work / "train.conf", sizes.replace(" ", "\n"))
    given = ["--untranscribed", home / "more_audio", "--encoder", "mfcc", "--train-config", config]
    run(
        "egs/energy/run.sh", *own(home), *given, "--vad", "false", "--epochs", 1, *options, "--work-dir", work
    )


@pytest.mark.whole
def test_the_energy_recipe_gives_a_table_and_models(home, tmp_path):
    run_energy(
        home,
        tmp_path,
        "layers=1 width=32 bottleneck=8 chunks=4 sgld_steps=2 batch_seconds=10.0",
        "--seeds",
        2,
    )
    results, each = read_results(tmp_path / "results.tsv"), read_results(tmp_path / "seeds.tsv")
    assert {system for system, _, _ in results} == {"supervised", "energy", "pseudo-label"}
    mean = np.mean([each[f"energy-{seed}", "test", "WER"] for seed in (0, 1)])
    assert results["energy", "test", "WER"] == pytest.approx(mean, abs=0.01) and mean < 50
    run(
        "steps/transcribe.sh",
        "--vad",
        "false",
        tmp_path / "models/energy",
        home / "test_audio",
        tmp_path / "out",
    )
    assert (
        score(read_transcripts(tmp_path / "data/test/text"), read_transcripts(tmp_path / "out/text")).rate
        < 50
    )


@pytest.mark.whole
def test_the_energy_trains_on_the_untranscribed_speech_too(home, tmp_path):
    sizes = "layers=1 width=16 bottleneck=4 chunks=2 sgld_steps=1 batch_seconds=4.0"
    run_energy(home, tmp_path, sizes, "--seeds", 1, "--stop-stage", 4)
    log = (tmp_path / "exp/energy-0/log/train.log").read_text()
    assert "Training on the 29 of 49" in log and "Chunks come from the 49 of 49" in log
    assert (
        len({(tmp_path / f"exp/{s}-0/network.safetensors").read_bytes() for s in ("supervised", "energy")})
        == 2
    )


def test_the_energy_recipe_runs_only_the_systems_asked_for(home, tmp_path):
    sizes = "layers=1 width=16 bottleneck=4 batch_seconds=10.0"
    run_energy(home, tmp_path, sizes, "--seeds", 1, "--systems", "supervised")
    assert {system for system, _, _ in read_results(tmp_path / "results.tsv")} == {"supervised"}
    assert [path.name for path in tmp_path.glob("exp/*-0")] == ["supervised-0"]


def test_the_recovery_rate_is_the_thesiss():
    errors = {
        (system, "test", "WER"): wer for system, wer in {"llp": 58.2, "semi": 56.8, "flp": 49.6}.items()
    }
    assert recovery_rates(errors, "llp", "flp") == {
        ("semi", "test", "recovery rate"): pytest.approx(16.3, abs=0.05)
    }
    assert not recovery_rates(errors, "flp", "llp")


@pytest.mark.parametrize(
    ("recipe", "change", "said"),
    [
        ("seq2seq", ["--test-data", ""], "give --train-data, --test-data and --text together"),
        ("seq2seq", ["--train-data", "train_audio"], "is no transcribed data directory"),
        ("seq2seq", ["--text", "test/text"], "holds the transcripts of"),
        ("energy", [], "give --train-data and --untranscribed together"),
        ("energy", ["--untranscribed", "more_audio", "--systems", "topline"], "a topline a corpus"),
    ],
)
def test_bad_options_get_one_line(home, recipe, change, said):
    message = refusal(f"egs/{recipe}/run.sh", *own(home), *change, "--work-dir", "unused", cwd=home)
    assert said in message and message.count("\n") == 1 and not (home / "unused").exists()


def test_one_name_for_two_recordings_is_refused(home, tmp_path):
    write_data_dir(tmp_path / "other", DataDir({"train1": "other.wav"}, [Utterance("x", "train1", "ben")]))
    assert "train1 is other audio" in refusal(
        "local/join_data_dirs.py", home / "train", tmp_path / "other", tmp_path
    )
