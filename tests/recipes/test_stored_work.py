"""A work directory that a release made still opens, and keeps its model and transcripts."""

import io
import os
import subprocess
import sys
import tarfile
from statistics import fmean

import pytest
from helpers import ROOT, run, write
from tiny import results

RELEASE = "c60a6b5"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The release's files, from git's history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"This copy has no git history back to the release, {RELEASE}.")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.mark.whole
def test_a_run_goes_on_from_the_releases_work_directory(release, undisturbed, tmp_path):
    write(release / ".python", sys.executable)
    environment = {k: v for k, v in os.environ.items() if k != "CRIBLESS_ROOT"}
    environment["PYTHONPATH"], work = str(release / "src"), tmp_path / "work"
    run(release / "run.sh", *undisturbed.options, "--work-dir", work, env=environment)
    assert str(release) in (work / "exp/final/log/train.log").read_text()
    before = results(work)
    run("run.sh", *undisturbed.options, "--work-dir", work, "--stage", 7)
    after = results(work)
    old, new = (
        [line.rsplit(maxsplit=1) for line in own.pop("out/ctm").splitlines()] for own in (before, after)
    )
    assert after == before and [word for word, _ in old] == [word for word, _ in new]
    assert fmean(abs(float(a) - float(b)) for (_, a), (_, b) in zip(old, new, strict=True)) < 0.02
