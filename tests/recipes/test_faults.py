"""Whatever befalls a run, the same command then gives what an undisturbed one gives."""

import os
import re
import resource
import shutil
import subprocess

import numpy as np
import pytest
import tiny
from helpers import ROOT, run, write
from killing import killed_at

# For each stage, files at whose coming the run is killed, after a random moment.
MOMENTS = [
    (1, "data/train/.done"),
    (2, "feats/train/.*.part"),
    (3, "exp/universal/decode_train/.*.part"),
    (4, "lm/char3/lm.arpa.gz"),
    (4, "exp/graph/log"),
    (5, "exp/decipher/restarts.1"),
    (5, "exp/seed/decode_train/ctm.1"),
    (6, "exp/sst1/log/train.log"),
    (6, "exp/sst2/decode_train/log"),
    (7, "model/checksums.json"),
    (7, "out/text"),
]


@pytest.mark.whole
def test_sigkill_in_every_stage_a_full_disk_and_a_damaged_cache(undisturbed, tmp_path):
    work, random = tmp_path / "work", np.random.default_rng(0)
    options = [*undisturbed.options, "--work-dir", work]
    environment = os.environ | {"CRIBLESS_CACHE": str(tmp_path / "cache")}

    def fill_disk(stage, size):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        full = run("run.sh", *options, "--stage", stage, check=False, env=environment, preexec_fn=limit)
        assert full.returncode == 1 and re.search("File too large|Free some space", full.stderr), full.stderr

    killed_in = set()
    for stage, pattern in MOMENTS:
        if pattern.startswith("exp/universal"):
            work.joinpath("feats/train/.done").unlink(missing_ok=True)
            entries = sorted(tmp_path.glob("cache/*/*/*/[0-9a-f]*"))
            entries[0].write_bytes(entries[0].read_bytes()[:-1] + b"x")
            entries[1].write_bytes(b"")
        if pattern == "exp/seed/decode_train/ctm.1":
            fill_disk(5, 30_000)
        if pattern == "exp/sst2/decode_train/log":
            fill_disk(6, 100_000)
        command = [ROOT / "run.sh", *options]
        if stage == 4:  # It has also run beside the two before it, where it may have finished.
            shutil.rmtree(work / "exp/graph", ignore_errors=True)
            if pattern.startswith("lm"):
                shutil.rmtree(work / "lm", ignore_errors=True)
            command += ["--stage", 4]
        said = killed_at(command, work, pattern, random.uniform(0, 0.01), environment)
        killed_in.add(int(re.findall(r"Stage (\d):", said)[-1]))  # A quick step may have ended meanwhile.
        if stage == 2:
            fill_disk(2, 100_000)
    assert killed_in == {1, 2, 3, 4, 5, 6, 7}
    run("run.sh", *options, env=environment)
    assert tiny.results(work) == undisturbed.results
    assert "is damaged" in "".join(log.read_text() for log in work.glob("feats/train/log/*"))
    assert not list(work.glob("[fe]*/**/.*.part"))


@pytest.fixture(scope="module")
def training(universal, tmp_path_factory):
    """The command but for its output, and the network that it gives."""
    size = ["--nj", 1, "--layers", 1, "--width", 16, "--bottleneck", 4, "--batch-seconds", 8]
    command = [
        ROOT / "steps/train.sh",
        *size,
        "--checkpoint-seconds",
        0.1,
        universal.parent / "feats",
        universal.parent / "labels",
    ]
    run(*command, folder := tmp_path_factory.mktemp("trained"))
    assert not (folder / ".checkpoint").exists()
    return command, (folder / "network.safetensors").read_bytes()


@pytest.mark.parametrize("said", ["Resuming after step", "is damaged", "of other inputs"])
def test_training_resumes_from_a_checkpoint_that_is_whole_and_its_own(training, tmp_path, said):
    (script, *arguments), network = training
    first = ["--seed", 1] if said == "of other inputs" else []
    killed_at([script, *first, *arguments, tmp_path / "exp"], tmp_path / "exp", ".checkpoint")
    if said == "is damaged":
        write(tmp_path / "exp/.checkpoint", "cut")
    run(script, *arguments, tmp_path / "exp")
    assert said in (tmp_path / "exp/log/train.log").read_text()
    assert (tmp_path / "exp/network.safetensors").read_bytes() == network


def test_two_runs_fill_one_cache_at_once(universal, tmp_path):
    command = [ROOT / "steps/make_features.sh", "--nj", "1", "--like", universal, universal.parent / "data"]
    environment = os.environ | {"CRIBLESS_CACHE": str(tmp_path / "cache")}
    runs = [subprocess.Popen([*command, tmp_path / name], env=environment) for name in "ab"]
    assert [job.wait() for job in runs] == [0, 0]
    for name in "ab":
        assert (tmp_path / name / "cmvn.npy").read_bytes() == (
            universal.parent / "feats/cmvn.npy"
        ).read_bytes()
        assert "damaged" not in (tmp_path / name / "log/features.1.log").read_text()
