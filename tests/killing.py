"""Ending a run as a crash would."""

import os
import signal
import subprocess
import time

import psutil


def killed_at(command, folder, pattern, delay=0.0, environment=None, cwd=None):
    """Kill all of a command's processes once `pattern` matches. Returns what it had said."""
    with (folder.parent / "said").open("w+") as said:
        job = subprocess.Popen(
            list(map(str, command)), stderr=said, env=environment, cwd=cwd, start_new_session=True
        )
        while not any(folder.glob(pattern)) and job.poll() is None:
            time.sleep(0.005)
        time.sleep(delay)
        assert job.poll() is None, (pattern, (folder.parent / "said").read_text())
        family = psutil.Process(job.pid).children(recursive=True)
        os.killpg(job.pid, signal.SIGKILL)
        job.wait()
        while any(is_alive(process) for process in family):
            time.sleep(0.01)
    return (folder.parent / "said").read_text()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
