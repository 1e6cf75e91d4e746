"""The command line and the logs of Kaldi's runners, and running their jobs on this machine."""

import os
import re
import shlex
import subprocess
import time
from collections.abc import Container, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import TextIO

from cribless.errors import InputError
from cribless.parallel import stop_family

_OPERATOR = re.compile(r"\|\|?|&&|;|<|[12&]?>>?|[12]?>&[12]|[()]")
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=")


@dataclass(frozen=True)
class Job:
    """One job of an array, with its log file and its shell command."""

    number: int
    log: Path
    command: str


def _shell_word(word: str) -> str:
    """An operator that is an argument of its own, such as '|', keeps its meaning. All else is data."""
    if _OPERATOR.fullmatch(word):
        return word
    name = found[0] if (found := _ASSIGNMENT.match(word)) else ""
    return name + shlex.quote(word[len(name) :])


def parse(arguments: list[str], known: Container[str] | None = None) -> tuple[list[Job], dict[str, str]]:
    """The jobs of `[options] [JOB=1:N] log command...`, and the options. By default any long one will do."""
    options, name, numbers = {}, "", range(1, 2)
    while arguments:
        is_option = arguments[0].startswith("--") and (known is None or arguments[0] in known)
        if is_option and len(arguments) > 1:
            options[arguments[0]], arguments = arguments[1], arguments[2:]
        elif arguments[0].startswith("-"):
            raise InputError(f"{arguments[0]} is not an option, or lacks its value. See --help.")
        elif array := re.fullmatch(r"(\w+)=(\d+)(?::(\d+))?", arguments[0]):
            name, numbers = array[1], range(int(array[2]), int(array[3] or array[2]) + 1)
            if not numbers or numbers[0] < 1:
                raise InputError(f"{arguments[0]} is no range of jobs. Write it as {name}=1:N.")
            arguments = arguments[1:]
        else:
            break
    if len(arguments) < 2:
        raise InputError("give a log file and a command. See --help.")
    if len(numbers) > 1 and name not in arguments[0]:
        raise InputError(f"the jobs would share the log {arguments[0]}. Put {name} in its name.")
    for option in ("--num-threads", "--max-jobs-run"):
        if not re.fullmatch(r"[1-9]\d*", options.get(option, "1")):
            raise InputError(f"{option} takes a whole number of at least 1, not '{options[option]}'.")
    jobs = []
    for number in numbers:
        log, *words = (word.replace(name, str(number)) if name else word for word in arguments)
        jobs.append(Job(number, Path(log), " ".join(map(_shell_word, words))))
    return jobs, options


@dataclass
class Log:
    """A job's open log, and the exit status that it will end with."""

    file: TextIO
    code: int = 1


@contextmanager
def opened_log(path: Path, command: str) -> Iterator[Log]:
    """Begin and end a job's log as Kaldi's runners do."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"# {command}\n# Started at {time.ctime()}\n#\n", "utf-8", "surrogateescape")
    began = time.time()
    with path.open("a", 1, "utf-8", "surrogateescape") as file:
        log = Log(file)
        try:
            yield log
        finally:
            seconds = time.time() - began
            file.write(f"# Ended (code {log.code}) at {time.ctime()}, elapsed time {seconds:.0f} seconds\n")


def run_jobs(jobs: list[Job], at_once: int) -> list[int]:
    """Each job's exit status. If this call is interrupted, no job outlives it."""
    lock, stopped = Lock(), False

    def run(job: Job) -> int:
        with opened_log(job.log, job.command) as log:
            with lock:
                if stopped:
                    return 1
                shell = ["bash", "-o", "pipefail", "-c", job.command]
                process = subprocess.Popen(shell, stdout=log.file, stderr=log.file, close_fds=False)
            code = process.wait()
            log.code = 128 - code if code < 0 else code
        return log.code

    with ThreadPoolExecutor(at_once) as pool:
        try:
            return list(pool.map(run, jobs))
        finally:
            with lock:
                stopped = True
                stop_family(os.getpid())


def report_failures(jobs: list[Job], failed: list[Job]) -> None:
    """Raise an error with the first one's log, and its last message or line, which is usually the reason."""
    if failed:
        lines = failed[0].log.read_text(errors="replace").splitlines()
        said = [line for line in reversed(lines) if line.strip() and not line.startswith("#")] or [""]
        reason = next((line for line in said[:20] if ": error: " in line), said[0])
        raise InputError(f"{len(failed)} of {len(jobs)} jobs failed; see {failed[0].log}\n{reason}".rstrip())
