"""Against a real Slurm on loopback."""

import os
import shutil
import signal
import subprocess
import time

import pytest
import tiny
from helpers import ROOT, interruptible, refusal, run, write

from cribless.acoustic.model import AcousticModel

RUNNER = "utils/slurm.py"


@pytest.fixture(scope="module", autouse=True)
def cluster(tmp_path_factory):
    if os.geteuid() or not all(
        shutil.which(name, path="/usr/sbin:/usr/bin") for name in ("slurmctld", "slurmd", "sbatch")
    ):
        pytest.skip("Slurm's tests need root, and Debian's slurmctld, slurmd and slurm-client.")
    folder = tmp_path_factory.mktemp("slurm")
    command = [ROOT / "tests/with_slurm.sh", folder, "sh", "-c", "echo up; exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as slurm:
        is_up = slurm.stdout.readline() == b"up\n"
        if not is_up and slurm.wait() == 77:
            pytest.skip("Slurm's tests need a host name that names a loopback address.")
        assert is_up
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
            yield


@pytest.fixture(autouse=True)
def empty_queue(cluster):
    """The jobs of a test that failed would hold up the next."""
    yield
    slurm("scancel", "--user", "root")


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def started(folder, *arguments):
    """A job that waits for ever on its first try, once it has begun."""
    script = "test -e began && exit; touch began; sleep 600"
    command = [ROOT / RUNNER, *arguments, "job.log", "sh", "-c", script]
    runner = subprocess.Popen(
        command, cwd=folder, stderr=subprocess.PIPE, text=True, preexec_fn=interruptible
    )
    wait_until((folder / "began").exists)
    return runner


def job_id():
    return slurm("squeue", "--noheader", "--states=running", "--format=%A")


def test_an_array_gets_its_options_and_its_words_as_they_are(tmp_path):
    folder, words = tmp_path / "50% of $HOME; č", "a b; $(touch x) 'JOB'"
    folder.mkdir()
    script = 'mkdir busy && echo "$0" $SLURM_MEM_PER_NODE && sleep 0.5 && rmdir busy'
    options = ["--mem", "1G", "--max-jobs-run", 1, "--time", 5]
    run(
        RUNNER,
        *options,
        "JOB=2:3",
        "log/x.JOB.log",
        "sh",
        "-c",
        script,
        words,
        "|",
        "tr",
        "a",
        "A",
        cwd=folder,
    )
    lines = (folder / "log/x.3.log").read_text().splitlines()
    assert lines[0].startswith("# sh -c") and lines[1].startswith("# Started at")
    assert lines[-2] == "A b; $(touch x) '3' 1024" and lines[-1].startswith("# Ended (code 0)")
    run(RUNNER, "--num-threads", 2, "one.log", "printenv", "SLURM_CPUS_PER_TASK", cwd=folder)
    assert "\n2\n" in (folder / "one.log").read_text()


def test_a_failure_names_its_log_and_cause(tmp_path):
    said = refusal(RUNNER, "JOB=1:3", "JOB.log", "sh", "-c", "echo why JOB; test JOB != 2", cwd=tmp_path)
    assert "1 of 3 jobs failed; see 2.log\nwhy 2" in said


def test_a_gpu_is_asked_of_a_cluster_that_has_none(tmp_path):
    said = refusal(RUNNER, "--gpu", 1, "job.log", "true", cwd=tmp_path)
    assert "Slurm refused" in said and "gres" in said


def test_a_job_that_slurm_ends_is_noticed(tmp_path):
    runner = started(tmp_path)
    slurm("scancel", job_id())
    assert "see job.log\nSlurm ended the job as CANCELLED" in runner.communicate(timeout=120)[1]
    assert runner.returncode == 1


@pytest.mark.parametrize(
    ("retries", "status", "said"), [("1", 0, "submitted again"), ("0", 1, "--max-retries")]
)
def test_a_preempted_job_is_tried_again(tmp_path, retries, status, said):
    runner = started(tmp_path, "--max-retries", retries)
    slurm("sbatch", "--partition=urgent", "--exclusive", f"--output={tmp_path}/urgent", "--wrap=true")
    message = runner.communicate(timeout=120)[1]
    assert "PREEMPTED" in message and said in message and runner.returncode == status


def test_a_job_that_slurm_requeues_is_waited_for(tmp_path):
    runner = started(tmp_path)
    slurm("scontrol", "requeue", job_id())
    assert runner.communicate(timeout=120)[1] == "" and runner.returncode == 0
    assert (tmp_path / "job.log").read_text().count("# Started at") == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_the_jobs(tmp_path, number):
    runner = started(tmp_path)
    runner.send_signal(number)
    runner.communicate(timeout=120)
    assert runner.returncode == 128 + number and not job_id()


def test_the_jobs_of_a_killed_run_are_cancelled_by_the_next(tmp_path):
    runner = started(tmp_path)
    runner.kill()
    runner.communicate()
    assert job_id()
    run(RUNNER, "job.log", "true", cwd=tmp_path)
    wait_until(lambda: not job_id())


@pytest.mark.whole
def test_two_machines_train_one_network(universal, tmp_path):
    work, config = (
        universal.parent,
        (ROOT / "conf/slurm.conf").read_text().replace("sbatch ", "sbatch -p both "),
    )
    cmd = f"slurm.py --config {write(tmp_path / 'conf', config)}"
    options = [
        "--nj",
        1,
        "--layers",
        1,
        "--width",
        16,
        "--bottleneck",
        4,
        "--batch-seconds",
        6,
        "--epochs",
        1,
    ]
    inputs = [*options, "--machines", 2, "--device", "cpu", work / "feats", work / "labels", tmp_path / "exp"]
    assert "needs a Slurm job" in refusal("steps/train.sh", *inputs)
    run("steps/train.sh", "--cmd", cmd, *inputs)
    assert "2 processes" in (tmp_path / "exp/log/train.log").read_text()
    assert AcousticModel.load(tmp_path / "exp").network.output.weight.any()


def test_the_main_job_gives_what_the_local_runner_gives(undisturbed, tmp_path):
    run("run.sh", *undisturbed.options, "--cmd", "slurm.py --mem 2G", "--work-dir", tmp_path)
    assert tiny.results(tmp_path) == undisturbed.results
    for log in ("feats/train/log/features", "exp/decipher/log/restart", "exp/seed/decode_train/log/decode"):
        assert " on " in (tmp_path / f"{log}.2.log").read_text().splitlines()[1]
