"""The promise to users: what was written against a release, or stored by one, works with today's library."""

import io
import os
import subprocess
import sys
import tarfile
from statistics import fmean

import pytest
from helpers import ROOT, run, write
from tiny import results

from cribless.data.scoring import score
from cribless.text.textfile import read_transcripts

RELEASE = "e1bcc9b"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The release's files, from git's history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"This copy has no git history back to the release, {RELEASE}.")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    (folder / "src").rename(folder / "released")  # So that nothing can import it.
    return folder


def test_the_released_recipes_run_their_main_job_and_todays_go_on_from_it(release, undisturbed, tmp_path):
    """They are set up as `cribless init` leaves them."""
    write(release / ".python", sys.executable)
    environment = {k: v for k, v in os.environ.items() if k != "CRIBLESS_ROOT"}
    environment["PYTHONPATH"], work = str(ROOT / "src"), tmp_path / "work"
    run(release / "run.sh", *undisturbed.options, "--work-dir", work, env=environment)
    assert str(release) in (work / "exp/final/log/train.log").read_text()
    found, today = (read_transcripts(folder / "out/text") for folder in (work, undisturbed.work))
    assert score(today, found, "CER").rate < 10 and (work / "out/verdict").read_text().startswith("Yes")
    before = results(work)
    run("run.sh", *undisturbed.options, "--work-dir", work, "--stage", 7)
    after = results(work)
    # Today's conf/decode.conf searches more narrowly, which moves the confidences a little, and nothing else.
    old, new = (
        [line.rsplit(maxsplit=1) for line in own.pop("out/ctm").splitlines()] for own in (before, after)
    )
    assert after == before and [word for word, _ in old] == [word for word, _ in new]
    assert fmean(abs(float(a) - float(b)) for (_, a), (_, b) in zip(old, new, strict=True)) < 0.02


def test_every_released_name_is_there_and_takes_its_old_arguments(release):
    checked = run(sys.executable, ROOT / "tests/released_names.py", release / "released").stdout.split()
    assert len(checked) > 150 and "cribless.data.wild" in checked


def test_an_old_name_gives_the_same_object_in_a_new_process():
    program = (
        "from cribless.data import audio; import cribless.data.words as old\n"
        "from cribless.data.clips import listen\n"
        "import cribless.audio.reading as reading, cribless.text.words as new, cribless.data.clips as clips\n"
        "assert (audio, old, listen) == (reading, new, clips.cut_utterances)\n"
        "assert new.__name__ == 'cribless.text.words'"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
