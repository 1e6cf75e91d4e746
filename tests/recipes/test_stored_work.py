"""A work directory that a release made still opens, and keeps its model, outputs and corrections."""

import io
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time

import pytest
from helpers import ROOT, Language, run, write, write_wav

from cribless.files import visible_files
from cribless.text.textfile import read_table

pytestmark = pytest.mark.whole
RELEASE = "c60a6b5"
TRAINED = ("exp/decipher/channel.json", "exp/sst1/network.safetensors", "exp/final/network.safetensors")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The release's files, from git's history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"This copy has no git history back to the release, {RELEASE}.")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    write(folder / ".python", sys.executable)
    return folder


@pytest.fixture(scope="module")
def stored(release, undisturbed, tmp_path_factory):
    """The release's run, with a copy of its work directory as a kill in the first round left it.

    A work directory holds its own path, so each test puts a copy back in the same place.
    """
    home = tmp_path_factory.mktemp("stored")
    options = [*undisturbed.options, "--work-dir", home / "work"]
    options[1] = shutil.copytree(options[1], home / "audio")
    environment = {k: v for k, v in os.environ.items() if k != "CRIBLESS_ROOT"}
    environment["PYTHONPATH"], command = str(release / "src"), [release / "run.sh", *map(str, options)]
    with subprocess.Popen(command, env=environment, start_new_session=True) as process:
        while not (home / "work/exp/sst1/log/train.log").exists():
            assert process.poll() is None
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGKILL)
    shutil.copytree(home / "work", home / "killed")
    run(*command, env=environment)
    assert str(release) in (home / "work/exp/final/log/train.log").read_text()
    shutil.copytree(home / "work", home / "finished")

    def restored(name):
        shutil.rmtree(home / "work")
        return shutil.copytree(home / name, home / "work"), options

    return restored


def times(work):
    """When each step that trains last ran, going by its log and its result."""
    logs = sorted([*work.glob("exp/*/log/train.log"), work / "exp/decipher/log/decipher.log"])
    return {path: path.stat().st_mtime_ns for path in [*logs, *(work / name for name in TRAINED)]}


def edit(work):
    """Correct an ELAN file and the model's search, and return both files' contents."""
    said, elan = read_table(work / "out/text")["speaker0/0"], work / "out/elan/speaker0/0.eaf"
    write(elan, elan.read_text().replace(f">{said}<", ">kala mi<"))
    config = write(work / "model/decode.conf", "--beam=9\n")
    assert "kala mi" in elan.read_text()
    return contents([elan, config])


def contents(files):
    return {file: file.read_bytes() for file in files}


def test_the_same_command_trains_nothing_and_keeps_the_model_the_outputs_and_the_edits(stored):
    work, options = stored("finished")
    edit(work)
    kept, trained = contents([*visible_files(work / "model"), *visible_files(work / "out")]), times(work)
    del kept[work / "out/report.html"]  # It is written again, in the present design.
    for _ in range(2):
        run("run.sh", *options)
        assert times(work) == trained
        assert contents(kept) == kept


def test_another_option_trains_again_and_keeps_the_edits(stored):
    work, options = stored("finished")
    edited, before = edit(work), (work / "model/network.safetensors").read_bytes()
    run("run.sh", *options, "--min-steps", 60)
    assert (work / "model/network.safetensors").read_bytes() != before
    assert contents(edited) == edited
    assert read_table(work / "out/text").keys() == {f"speaker{n % 2}/{n}" for n in range(70)}


def test_a_new_recording_reaches_the_later_stages(stored):
    work, options = stored("finished")
    added = write_wav(options[1] / "added.wav", Language(1).speak(["kala", "mi"])[0])
    os.utime(added, (0, 0))  # As if it had been moved in.
    try:
        run("run.sh", *options, "--stop-stage", 3)
    finally:
        added.unlink()
    assert "added" in read_table(work / "exp/universal/decode_train/text")


def test_a_run_that_was_killed_goes_on(stored):
    finished = read_table(stored("finished")[0] / "out/text")
    work, options = stored("killed")
    deciphered = (work / "exp/decipher/log/decipher.log").stat().st_mtime_ns
    run("run.sh", *options)
    assert (work / "exp/decipher/log/decipher.log").stat().st_mtime_ns == deciphered
    resumed = read_table(work / "out/text")
    assert sum(resumed[name] == finished[name] for name in finished) > 0.8 * len(finished)
