"""Sharing work among processes."""

import subprocess
import sys
import time

import psutil
from helpers import write

PROGRAM = """
import os, time
from cribless.parallel import in_parts

def work(items, share):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

if __name__ == "__main__":
    in_parts(work, [1, 2], 2)
"""


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_do_not_outlive_a_killed_parent(tmp_path):
    with subprocess.Popen(
        [sys.executable, write(tmp_path / "tool.py", PROGRAM)], stdout=subprocess.PIPE
    ) as tool:
        workers = [int(tool.stdout.readline()) for _ in range(2)]
        tool.kill()
    deadline = time.monotonic() + 60
    while (left := list(filter(is_alive, workers))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for pid in left:
        psutil.Process(pid).kill()
    assert not left
