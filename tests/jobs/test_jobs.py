import logging
import os
import pty
import re
import signal
import subprocess
import sys
import termios
import time

import pytest
from helpers import ROOT, interruptible, refusal, run, write

from cribless import progress
from cribless.jobs import stamp


def test_a_job_array_and_its_logs(tmp_path):
    words = "a b; $(touch x) 'JOB'"
    run(
        "utils/run.py",
        "--mem",
        "4G",
        "--gpu",
        0,
        "JOB=1:3",
        "log/x.JOB.log",
        "echo",
        words,
        "|",
        "tr",
        "a",
        "A",
        cwd=tmp_path,
    )
    lines = (tmp_path / "log/x.2.log").read_text().splitlines()
    assert lines[0].startswith("# echo") and lines[1].startswith("# Started at")
    assert lines[-2] == "A b; $(touch x) '2'" and lines[-1].startswith("# Ended (code 0)")
    assert len(list(tmp_path.rglob("*"))) == 4


def test_a_failure_names_its_log_and_cause(tmp_path):
    message = refusal(
        "utils/run.py", "JOB=1:3", "JOB.log", "sh", "-c", "echo why JOB; test JOB != 2", cwd=tmp_path
    )
    assert "1 of 3 jobs failed; see 2.log\nwhy 2" in message
    assert "# Ended (code 1)" in (tmp_path / "2.log").read_text()


@pytest.mark.parametrize(
    "arguments", [["--what", "l", "true"], ["JOB=1:2", "l", "true"], ["JOB=2:1", "JOB", "true"], ["l"]]
)
def test_wrong_job_lines_are_refused(tmp_path, arguments):
    assert "error" in refusal("utils/run.py", *arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_max_jobs_run(tmp_path):
    alone = "mkdir busy && sleep 0.1 && rmdir busy"
    run("utils/run.py", "--max-jobs-run", 1, "JOB=1:4", "JOB.log", "sh", "-c", alone, cwd=tmp_path)
    assert len(list(tmp_path.glob("*.log"))) == 4


def test_no_job_outlives_an_interrupt(tmp_path):
    command = [
        ROOT / "utils/run.py",
        "--max-jobs-run",
        "1",
        "JOB=1:2",
        "JOB.log",
        "sh",
        "-c",
        "touch JOB.began; sleep 600; true",
    ]
    reading, writing = os.pipe()  # The pipe ends only when every process that inherited it has.
    with subprocess.Popen(command, cwd=tmp_path, pass_fds=[writing]) as runner, os.fdopen(reading) as pipe:
        os.close(writing)
        while not (tmp_path / "1.began").exists():
            time.sleep(0.05)
        time.sleep(0.2)
        runner.terminate()
        assert pipe.read() == "" and runner.wait() == 143
    assert not (tmp_path / "2.began").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_to_the_recipe_alone_ends_its_jobs(tmp_path, number):
    text = f"""#!/usr/bin/env bash
set -euo pipefail
. '{ROOT}'/utils/parse_options.sh
. '{ROOT}'/utils/recipe.sh
. '{ROOT}'/path.sh
work_in work
once.py run.py log sh -c 'touch began; sleep 600; true' work/step
touch went-on
"""
    write(tmp_path / "recipe", text).chmod(0o755)
    reading, writing = os.pipe()
    recipe = subprocess.Popen(["./recipe"], cwd=tmp_path, pass_fds=[writing], preexec_fn=interruptible)
    with recipe, os.fdopen(reading) as pipe:
        os.close(writing)
        while not (tmp_path / "began").exists() and recipe.poll() is None:
            time.sleep(0.05)
        recipe.send_signal(number)
        assert pipe.read() == "" and recipe.wait() in (128 + number, -number)
    assert (
        not (tmp_path / "went-on").exists() and '"inputs": null' in (tmp_path / "work/step/.done").read_text()
    )


# It is half done until the test has seen that.
HALFWAY = """import os, time
from cribless.progress import Progress
Progress(2).advance()
while not os.path.exists("seen"): time.sleep(0.05)
"""


def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command, shown = [ROOT / "utils/once.py", sys.executable, "-c", HALFWAY, "out"], b""
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal) as step:
        os.close(terminal)
        while not re.search(rb"50%\|.*\d\d left", shown):
            shown += os.read(screen, 1000)
        write(tmp_path / "seen", "")
    os.close(screen)
    assert step.returncode == 0 and not (tmp_path / "out/.progress").exists()


def test_a_log_gets_plain_lines(tmp_path, monkeypatch, capfd):
    lines, handler = [], logging.Handler()
    handler.emit = lambda record: (lines.append(record.getMessage()), write(tmp_path / "seen", ""))
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    monkeypatch.setattr(logging.getLogger("cribless"), "handlers", [handler])
    with progress.shown_by(progress.Display()), progress.watched(tmp_path, "step"):
        subprocess.run([sys.executable, "-c", HALFWAY], cwd=tmp_path, check=True)
    assert lines[0].startswith("step: 50% done, about") and not capfd.readouterr().err


@pytest.mark.parametrize("entry", ["wavs/a b.wav", "cat wavs/c.wav |"])
def test_the_audio_of_a_data_directory_is_an_input(tmp_path, entry):
    write(tmp_path / "data/wav.scp", f"r {entry}")
    digests = set()
    for content in "112":
        for name in ("a b.wav", "c.wav"):
            write(tmp_path / "wavs" / name, content)
        digests.add(stamp.digest(["step", str(tmp_path / "data"), "out"]))
    assert len(digests) == 2


def test_a_step_runs_again_only_when_it_must(tmp_path):
    step = write(tmp_path / "step", '#!/bin/sh\necho >>runs; for last; do :; done; cp in/a "$last"/a\n')
    step.chmod(0o755)

    def runs(*options):
        run("utils/once.py", step, *options, "in", "out", cwd=tmp_path, check=False)
        return len((tmp_path / "runs").read_text())

    assert (runs(), runs()) == (1, 2), "a failed step is not finished"
    write(tmp_path / "in/a", "1")
    assert (runs(), runs(), runs("--nj", 9)) == (3, 3, 3)
    write(tmp_path / "in/a", "2")
    assert (runs(), runs()) == (4, 4)
    (tmp_path / "out/a").unlink()
    assert (runs(), runs("--order", 2), runs("--order", 2)) == (5, 6, 6)


@pytest.fixture
def script(tmp_path):
    text = f"""#!/usr/bin/env bash
# Usage: script
set -euo pipefail
foo_bar=1  # a number
name=
flag=false
. '{ROOT}'/utils/parse_options.sh
echo "$foo_bar|$name|$flag|$*"
"""
    write(tmp_path / "script", text).chmod(0o755)
    return tmp_path / "script"


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_flags_win_over_the_config(script, encoding, newline):
    config = script.with_name("conf")
    config.write_text("# comment\nfoo_bar=5\nflag=true\n", encoding, newline=newline)
    done = run(script, "--foo-bar", 7, "--config", config, "--name=a $(b) c", "rest")
    assert done.stdout == "7|a $(b) c|true|rest\n"
    assert re.search(r"Usage: script.*--foo-bar 1 +# a number", run(script, "--help").stdout, re.DOTALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--nope", 1], "--nope is not an option"),
        (["--PATH", 1], "--PATH is not an option"),
        (["--flag", "yes"], "true or false"),
        (["--foo-bar", "x"], "whole number"),
        (["--name"], "needs a value"),
        (["--config", "absent"], "no file absent"),
        (["--config", "conf"], "conf, line 2: nme is not an option"),
    ],
)
def test_wrong_options(script, arguments, message):
    write(script.with_name("conf"), "name=a\nnme=b\n")
    assert message in refusal(script, *arguments, cwd=script.parent)
