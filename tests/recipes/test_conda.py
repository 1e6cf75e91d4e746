"""The environment of environment.yml, which tests/with_conda.sh builds and runs this in."""

import os
import sys
from pathlib import Path

import pytest
from helpers import run


@pytest.mark.conda
def test_the_command_and_the_steps_use_the_conda_environment():
    prefix = Path(os.environ["CONDA_PREFIX"])
    report = run(prefix / "bin/cribless", "doctor").stdout
    assert Path(sys.prefix) == prefix and f"{prefix}/bin/bash" in report and "no CUDA" in report
