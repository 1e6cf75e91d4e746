"""The main job in the environment of environment.yml, which tests/with_conda.sh builds and runs this in."""

import os
import sys
from pathlib import Path

import pytest
from helpers import Language, run, write
from tiny import record

from cribless.data.scoring import score
from cribless.text.textfile import read_transcripts


@pytest.mark.conda
def test_the_tiny_main_job_runs_in_the_conda_environment(tmp_path, universal):
    prefix, language = Path(os.environ["CONDA_PREFIX"]), Language(1)
    truth = record(language, tmp_path / "audio", 70)
    write(tmp_path / "text", "\n".join(map(" ".join, language.sentences(600))))
    options = ["--universal", universal, "--nj", 1, "--rounds", 2, "--restarts", 16, "--work-dir", "work"]
    run("run.sh", "--audio", "audio", "--text", "text", *options, cwd=tmp_path)
    assert score(truth, read_transcripts(tmp_path / "work/out/text"), "CER").rate < 10
    report = run(prefix / "bin/cribless", "doctor").stdout
    assert Path(sys.prefix) == prefix and f"{prefix}/bin/bash" in report and "no CUDA" in report
