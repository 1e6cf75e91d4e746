"""Options that are declared once, in a dataclass."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, run, write

from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import Example, plan
from cribless.jobs import tool
from cribless.jobs.options import add_options, declared, read_options
from cribless.training.options import JobOptions


def forwarded(tmp_path, *options):
    """What steps/train.sh gives its tool, caught by a runner that only writes its arguments down."""
    runner = write(tmp_path / "runner", '#!/usr/bin/env bash\nprintf "%s\\n" "$@"\n')
    runner.chmod(0o755)
    words = run("steps/train.sh", "--cmd", runner, *options, "feats", "labels", "dir").stdout.splitlines()
    parser = tool.Parser("")
    add_options(parser, JobOptions)
    start = next(place for place, word in enumerate(words) if word.endswith("local/train.py"))
    return read_options(JobOptions, parser.parse_args(words[start + 1 : -3]))


def test_flags_and_a_config_reach_the_dataclass(tmp_path):
    defaults = JobOptions(copy=[], other_task=[], average_with=[])
    assert forwarded(tmp_path) == defaults
    config = write(tmp_path / "conf", "channel_mask=0.1\nepochs=9\nkeep_output=true\n")
    flags = ["--epochs", 2, "--min-steps", 0, "--copy", "a $b", "--copy", "c", "--chunks", 3]
    assert forwarded(tmp_path, "--config", config, *flags) == replace(
        defaults,
        keep_output=True,
        copy=[Path("a $b"), Path("c")],
        trainer=TrainOptions(epochs=2, channel_mask=0.1, min_steps=0),
        energy=replace(defaults.energy, chunks=3),
    )


def test_help_lists_every_option_with_its_meaning():
    lines = run("steps/train.sh", "--help").stdout.splitlines()
    for option in declared(JobOptions):
        (line,) = (line for line in lines if line.startswith(f"  --{option.name.replace('_', '-')} "))
        assert line.endswith(option.metadata["meaning"])


@pytest.mark.parametrize(
    ("options", "message"), [(["--epoch", 2], "not an option"), (["--time-mask", "x"], "takes a number")]
)
def test_a_wrong_option_is_refused_by_the_step(options, message):
    assert message in refusal("steps/train.sh", *options, "feats", "labels", "dir")


@pytest.mark.parametrize(("min_steps", "epochs"), [(0, 2), (20, 2), (45, 5)])
def test_min_steps_adds_epochs_and_says_so(min_steps, epochs, caplog):
    options = TrainOptions(epochs=2, batch_seconds=1.0, min_steps=min_steps)
    with caplog.at_level("INFO", "cribless"):
        assert len(plan([Example(100, None, None)] * 10, 0.01, options, np.random.default_rng(0))) == epochs
    assert ("--min-steps 45" in caplog.text) == (epochs > 2)
