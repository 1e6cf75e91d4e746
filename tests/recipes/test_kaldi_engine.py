"""The tiny main job with --engine kaldi, and what Kaldi's own programs make of its files."""

import json
import os
import shutil

import numpy as np
import pytest
from helpers import ROOT, refusal, run, write
from tiny import made_once

import cribless
from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model import AcousticModel
from cribless.data.scoring import score
from cribless.decoding.ctm import read_ctm
from cribless.decoding.decoder import Decoder
from cribless.decoding.lang import read_symbols
from cribless.decoding.options import SearchOptions
from cribless.decoding.supervision import Supervision, bigram_counts
from cribless.features.store import FeatureStore
from cribless.kaldi.decoder import KaldiDecoder
from cribless.kaldi.hmm import Hmm
from cribless.text.textfile import read_transcripts

NAME = "it's | ε:1"
ENGINE = ["--engine", "kaldi", "--bigraphemes", "true", "--nj", 1, "--stage", 6]
SHORT = ["--epochs", 1, "--final-epochs", 1, "--min-steps", 45]


@pytest.fixture(scope="module")
def work(kaldi, undisturbed, tmp_path_factory):
    """The stages before the sixth know no engine, so they are copied from the built-in one's run."""

    def make(home):
        shutil.copytree(undisturbed.work, home / NAME, ignore=shutil.ignore_patterns("sst*", "final", "out"))
        run("run.sh", *undisturbed.options, *ENGINE, *SHORT, "--work-dir", home / NAME)

    return made_once(tmp_path_factory, "kaldi_engine", make) / NAME


def rows(printed):
    return {name: rest for name, *rest in map(str.split, printed.decode().splitlines())}


def test_the_main_job_ends_near_the_built_in_engines_transcripts(work, undisturbed):
    assert score(*(read_transcripts(w / "out/text") for w in (undisturbed.work, work)), "CER").rate < 3
    assert json.loads((work / "model/model.json").read_text())["engine"] == "kaldi"
    assert "nnet3-chain-train" in (work / "exp/sst1/log/train.1.1.log").read_text()
    assert "nnet3-latgen-faster" in (work / "exp/sst1/decode_train/log/decode.1.log").read_text()
    mono, bi = (AcousticModel.load(work / "exp" / name) for name in ("sst1", "sst2"))
    assert mono.tree is None and bi.tree.max() > 3 * len(bi.units)


def test_a_second_run_has_nothing_to_do(work, undisturbed):
    logs = {log: log.stat().st_mtime_ns for log in work.glob("exp/sst*/**/*.log")}
    run("run.sh", *undisturbed.options, *ENGINE, *SHORT, "--stop-stage", 6, "--work-dir", work)
    assert len(logs) > 8 and all(log.stat().st_mtime_ns == then for log, then in logs.items())


def test_kaldis_programs_read_the_model_graph_and_lattices(kaldi, work):
    final, said = work / "exp/final", []
    assert b"context-width 2" in kaldi.run(["tree-info", "tree"], cwd=final)
    best = ["lattice-best-path", "ark:gzip -cd decode_train/lat.1.gz |", "ark:/dev/null", "ark:-"]
    phones = kaldi.run(best, ["ali-to-phones", "final.mdl", "ark:-", "ark,t:-"], cwd=final, messages=said)
    assert not [line for line in said if line.startswith("WARNING")]
    names = read_symbols(final / "graph/phones.txt")
    marked = {name: [names[int(p)] for p in path if p != "1"] for name, path in rows(phones).items()}
    spelt = {name: "".join(" " * p.endswith("_B") + p[:-2] for p in path) for name, path in marked.items()}
    assert {name: s.split() for name, s in spelt.items()} == read_transcripts(final / "decode_train/text")


def test_the_network_in_our_form_is_kaldis(kaldi, work, tmp_path):
    final, store = work / "exp/final", FeatureStore(work / "feats/train")
    run("local/write_kaldi_inputs.py", final, store.folder, tmp_path)
    compute = [
        "nnet3-compute",
        "--use-gpu=no",
        "--frame-subsampling-factor=3",
        "final.mdl",
        "ark:-",
        "ark,t:-",
    ]
    first = kaldi.run(compute, stdin=(tmp_path / "feats.ark").read_bytes(), cwd=final).split(b"]")[0].split()
    ours = next(AcousticModel.load(final).outputs(store, [first[0].decode()]))
    pdfs = Hmm.read(final / "tree", final / "final.mdl").pdfs()
    assert np.allclose(np.array(first[2:], float).reshape(ours.shape)[2:-2, pdfs], ours[2:-2], atol=1e-3)


def test_both_searches_give_the_same_words_confidences_and_supervision(work, tmp_path):
    search = "--acoustic-scale=0.6\n--deletion-penalty=-1\n--new-word-penalty=-3\n--lattice-beam=3\n"
    options = ["--nj", 1, "--confidences", "true", "--decode-config", write(tmp_path / "conf", search)]
    folders = [tmp_path / "builtin", tmp_path / "kaldi"]
    inputs = [work / "exp/graph", work / "exp/final", work / "feats/train"]
    for folder in folders:
        run("steps/decode.sh", *options, "--engine", folder.name, *inputs, folder)
    assert [(folder / "lat.1.gz").exists() for folder in folders] == [False, True]
    ours, theirs = (
        {(name, t.text, t.start): t.confidence for name, own in read_ctm(f / "ctm").items() for t in own}
        for f in folders
    )
    shared = ours.keys() & theirs.keys()
    assert len(shared) > 0.97 * len(ours) and np.std(list(ours.values())) > 0.05
    assert np.mean([abs(ours[word] - theirs[word]) for word in shared]) < 0.01
    counts = [
        sum(bigram_counts(acceptor, len(labels.units)) for acceptor in labels.acceptors.values())
        for labels in map(Supervision.load, folders)
    ]
    assert abs(counts[0] - counts[1]).sum() < 0.01 * counts[0].sum()


def test_kaldi_searches_given_scores_as_we_do(work):
    """This is how listeners' evidence reaches it. Noise makes the words depend on every option."""
    final, store = work / "exp/final", FeatureStore(work / "feats/train")
    model, names = AcousticModel.load(final), [utterance.name for utterance in store.data.utterances[:8]]
    random = np.random.default_rng(0)
    scores = [own + random.normal(0, 4, own.shape).astype(np.float32) for own in model.outputs(store, names)]
    found = []
    for penalty in (-2.0, 2.0):
        decoder = Decoder(work / "exp/graph", SearchOptions(0.5, penalty, 20.0, 10**5, 0.5), model.tree)
        theirs = KaldiDecoder(decoder, final, final / "graph").decode_scores(zip(names, scores, strict=True))
        found.append([hypothesis.tokens for hypothesis in theirs])
        assert found[-1] == [decoder.decode(own, FRAME_SHIFT).tokens for own in scores]
    assert found[0] != found[1]


def test_the_step_and_the_api_transcribe_with_kaldi(work, undisturbed, tmp_path, monkeypatch):
    recording = undisturbed.options[1] / "speaker0/0.wav"
    run("steps/transcribe.sh", "--vad", "false", "--nj", 1, work / "model", recording, tmp_path / "out")
    words = cribless.load_model(work / "model").transcribe(recording, vad=False)
    assert words and [[word.text for word in words]] == list(read_transcripts(tmp_path / "out/text").values())
    assert (tmp_path / "out/.work/decode/lat.1.gz").exists()
    monkeypatch.setenv("KALDI_ROOT", str(tmp_path))
    assert "install_kaldi.sh" in refusal("steps/transcribe.sh", work / "model", recording, tmp_path / "no")
    with pytest.raises(cribless.InputError, match=r"install_kaldi\.sh"):
        cribless.load_model(work / "model")


def test_two_jobs_tune_a_model_and_resume_after_a_failure(work, tmp_path):
    """The runner notes its options, and fails once, when the second iteration is due."""
    runner = f"""#!/usr/bin/env bash
        echo "$*" >>"$0.calls"
        if [[ $* == */train.2.JOB.log* ]] && mkdir "$0.failed"; then exit 1; fi
        exec "{ROOT}/utils/run.py" "$@"
    """
    write(tmp_path / "runner", runner).chmod(0o755)
    final, store = work / "exp/final", FeatureStore(work / "feats/train")
    command = [
        *("steps/train.sh", "--engine", "kaldi", "--gpus", 2, "--nj", 1, "--cmd", tmp_path / "runner"),
        *("--init", final, "--keep-output", "true", "--average-with", final, "--epochs", 1),
        *("--batch-seconds", 3.0, "--min-steps", 100, store.folder, work / "exp/sst2/decode_train"),
        tmp_path / "tuned",
    ]
    refusal(*command)
    run(*command)
    calls = (tmp_path / "runner.calls").read_text()
    assert calls.count("/train.1.JOB") == 1 and calls.count("/train.2.JOB") == 2 and "JOB=1:2" in calls
    assert "Resuming" in (tmp_path / "tuned/log/prepare.log").read_text()
    assert (tmp_path / "tuned/tree").read_bytes() == (final / "tree").read_bytes()
    name = store.data.utterances[0].name
    before, after = (next(AcousticModel.load(f).outputs(store, [name])) for f in (final, tmp_path / "tuned"))
    assert 0.9 < np.corrcoef(before.ravel(), after.ravel())[0, 1] < 0.99999


@pytest.mark.parametrize("recipe", ["", "egs/universal/", "egs/decipher/"])
def test_without_kaldi_one_message_comes_before_the_first_stage(recipe, tmp_path):
    options = ["--engine", "kaldi", "--work-dir", tmp_path / "work"]
    said = refusal(f"{recipe}run.sh", *options, env=os.environ | {"KALDI_ROOT": str(tmp_path)})
    assert said.count("\n") == 1 and "install_kaldi.sh" in said and not (tmp_path / "work").exists()


def test_what_kaldis_engine_cannot_train_is_refused(work, tmp_path):
    labels = work / "exp/sst1/decode_train"
    options = ["--engine", "kaldi", "--other-task", labels]
    assert "--other-task" in refusal("steps/train.sh", *options, work / "feats/train", labels, tmp_path)
    assert "--multilingual" in refusal("egs/universal/run.sh", "--engine", "kaldi", "--multilingual", "true")
    seed = [work / "exp/graph", work / "exp/seed", work / "feats/train", tmp_path / "decode"]
    assert "Kaldi did not train" in refusal("steps/decode.sh", "--engine", "kaldi", *seed)


def test_an_unknown_engine_is_refused():
    assert "--engine takes builtin or kaldi" in refusal("run.sh", "--engine", "Kaldi")
