"""Sharing work among lasting workers, and running it as jobs."""

import logging
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest
from helpers import write
from killing import is_alive

from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.jobs.launch import Jobs
from cribless.parallel import beside, dismiss_workers, each, start_workers

# It has no guard around its work, which a worker that imported it would do again.
PROGRAM = """
import functools, subprocess
from cribless.parallel import beside

with beside(functools.partial(subprocess.run, ["sh", "-c", "echo $PPID $$; exec sleep 600"]), 2):
    pass
"""


@pytest.fixture(autouse=True)
def no_worker_is_left():
    before = set(psutil.Process().children())
    yield
    dismiss_workers()
    assert not set(psutil.Process().children()) - before


def test_a_worker_that_was_started_ahead_has_its_module():
    start_workers(1, "wave")
    assert each([int, partial(eval, "'wave' in __import__('sys').modules")], 2) == [0, True]


def test_this_process_takes_a_share_and_a_worker_lasts():
    first, second = each([os.getpid] * 2, 2), each([os.getpid] * 2, 2)
    assert first == second and first[0] == os.getpid() != first[1]
    assert each([partial(pow, n, 2) for n in range(30)], 3) == [n * n for n in range(30)]


def test_an_error_ends_the_other_tasks():
    with pytest.raises(InputError, match="absent is missing"):
        each([partial(read_json, Path("absent"), 1), partial(time.sleep, 600)], 2)
    with pytest.raises(InputError, match="absent is missing"):
        each([int, partial(read_json, Path("absent"), 1)], 2)


def test_a_killed_worker_gives_a_message():
    with pytest.raises(InputError, match="lack of memory"):
        each([int, partial(os._exit, 9)], 2)


@pytest.mark.parametrize(("processes", "order"), [(1, ["early", "block"]), (2, ["block", "early"])])
def test_an_early_task_speaks_in_its_turn(caplog, processes, order):
    say = logging.getLogger("cribless.test").warning
    with beside(partial(say, "early"), processes):
        say("block")
    assert caplog.messages == order


def test_an_early_task_fails_in_its_turn_and_ends_with_a_block_that_fails():
    reached = []
    with pytest.raises(InputError), beside(partial(read_json, Path("absent"), 1), 2):
        reached.append("block")
    assert reached
    with pytest.raises(KeyError), beside(partial(time.sleep, 600), 2):
        raise KeyError


def test_a_worker_and_its_children_do_not_outlive_a_killed_parent(tmp_path):
    command = [sys.executable, write(tmp_path / "tool.py", PROGRAM)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as tool:
        family = [psutil.Process(int(pid)) for pid in tool.stdout.readline().split()]
        tool.kill()
    deadline = time.monotonic() + 60
    while (left := list(filter(is_alive, family))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in left:
        process.kill()
    assert len(family) == 2 and not left


@pytest.mark.parametrize("cmd", ["run.py", "run.py --mem 1G"])
def test_jobs_leave_kaldis_logs_with_either_runner(tmp_path, capfd, cmd):
    jobs = Jobs(nj=2, cmd=cmd)
    jobs.run_each(
        tmp_path / "log/say.JOB.log", partial(logging.getLogger("cribless.test").info, "job %d"), range(1, 4)
    )
    lines = (tmp_path / "log/say.3.log").read_text().splitlines()
    assert lines[1].startswith("# Started at") and lines[-2].endswith(": job 3")
    assert lines[-1].startswith("# Ended (code 0)") and len(list((tmp_path / "log").iterdir())) == 3
    with pytest.raises(InputError) as raised:
        jobs.run(tmp_path / "log/read.log", partial(read_json, tmp_path / "absent", 1))
    assert "absent is missing" in f"{raised.value}{capfd.readouterr().err}"
    assert "absent is missing" in (log := (tmp_path / "log/read.log").read_text()) and "(code 1)" in log


def test_a_job_in_this_process_leaves_the_callers_output_alone(tmp_path, capsys):
    Jobs().run(tmp_path / "x.log", partial(print, "as a callback would"))
    assert capsys.readouterr().out == "as a callback would\n"


def test_a_fault_of_ours_in_a_job_names_the_log_with_its_traceback(tmp_path):
    with pytest.raises(InputError, match=r"see .*x\.log\nTypeError"):
        Jobs().run(tmp_path / "x.log", partial(write_json, tmp_path / "x"))
    assert "Traceback" in (tmp_path / "x.log").read_text()
