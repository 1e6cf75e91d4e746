"""Jobs as a Slurm array.

A job leaves its exit status in a file, so the shared folder tells of success, and Slurm is seldom asked, as
squeue(1) demands. Only Slurm can judge a failure, since a job that it pre-empts fails too.
"""

import getpass
import hashlib
import logging
import os
import re
import shlex
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs.runner import Job

log = logging.getLogger(__name__)

# The states of squeue(1) in which a job is over. GONE is ours, for one that it no longer lists.
_RETRIED = {"PREEMPTED", "NODE_FAIL", "BOOT_FAIL"}
_CURES = {
    "TIMEOUT": "It reached its time limit. Raise --time, or run the same command again: training resumes.",
    "OUT_OF_MEMORY": "It ran out of memory. Raise --mem.",
    **dict.fromkeys(["CANCELLED", "DEADLINE", "FAILED", "GONE"], "Run the same command again."),
    **dict.fromkeys(_RETRIED, "That was its last try. Raise --max-retries, or run the same command again."),
}
_OVER = {"COMPLETED", *_CURES}
_LOOK_SECONDS, _ASK_SECONDS = 3.0, 30.0  # The longest gaps between looks at the files, and calls of squeue.
_LAG_SECONDS = 60.0  # How long a network file system may take to show a finished job's files.
_SILENT_SECONDS = 1800.0  # How long Slurm may be down.

_SCRIPT = """\
{{ printf '# %s\\n' "$command"; echo "# Started at $(date) on $(hostname)"; echo '#'; }} >>"$log"
bash -o pipefail -c "$command" >>"$log" 2>&1
code=$?
echo "# Ended (code $code) at $(date), elapsed time $SECONDS seconds" >>"$log"
echo $code >{stem}."$SLURM_ARRAY_TASK_ID".code
exit $code"""


def submit_command(path: Path, options: Mapping[str, str]) -> list[str]:
    """The command that submits a job, by a file of Kaldi's like conf/slurm.conf.

    `options` are as on the command line. A line for one value wins over the line for `*`.
    """
    if not path.is_file():
        raise InputError(f"there is no file {path}. Give --config one like conf/slurm.conf.")
    command: list[str] = []
    rules: dict[tuple[str, str], list[str]] = {}
    values: dict[str, str] = {}
    raw = path.read_bytes()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    for number, line in enumerate(text.splitlines(), 1):
        try:
            match shlex.split(line, comments=True):
                case []:
                    pass
                case ["command", *words] if words:
                    command = words
                case ["option", setting, *words] if found := re.fullmatch(r"([\w-]+)=(.+)", setting):
                    rules[found[1].replace("-", "_"), found[2]] = words
                case ["default", setting] if found := re.fullmatch(r"([\w-]+)=(.+)", setting):
                    values[found[1].replace("-", "_")] = found[2]
                case _:
                    raise ValueError
        except ValueError:
            raise InputError(
                f"{path}, line {number}: write 'command sbatch ...', 'option name=value ...' or "
                "'default name=value'."
            ) from None
    if not command:
        raise InputError(f"{path} has no command. Add the line 'command sbatch'.")
    values |= {flag[2:].replace("-", "_"): value for flag, value in options.items()}
    for name, value in values.items():
        if (rule := rules.get((name, value), rules.get((name, "*")))) is None:
            flag = f"--{name.replace('_', '-')} {value}"
            raise InputError(f"{path} has no line for {flag}. Add 'option {name}=* ...', or drop the option.")
        command += [word.replace("$0", value) for word in rule]
    return command


def _ignore_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)


def _call(*command: str, steadfast: bool = False) -> subprocess.CompletedProcess[str]:
    """A steadfast call outlasts the signals that end this run."""
    # These would change what is listed or cancelled.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        return subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            check=False,
            preexec_fn=_ignore_signals if steadfast else None,
        )
    except FileNotFoundError:
        raise InputError(
            f"{command[0]} is not on PATH. Run this on a Slurm cluster, or use run.py."
        ) from None


class _Submitted(NamedTuple):
    """An array's id, and its cluster. That is empty unless `sbatch --clusters` chose one."""

    array: str
    cluster: str


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


class Array:
    """Its script, and Slurm's own messages, are in the folder `q` beside the first log."""

    def __init__(self, jobs: Sequence[Job], sbatch: Sequence[str], at_once: str | None) -> None:
        self._jobs, self._sbatch, self._at_once = {job.number: job for job in jobs}, sbatch, at_once
        first = jobs[0].log.absolute()
        self._stem = first.parent / "q" / first.name.removesuffix(".log")
        # The same logs give the same name, by which a later run finds the jobs of one that was killed.
        title = "".join(filter(str.isalnum, first.name.partition(".")[0]))
        name = f"{title}-{hashlib.sha256(os.fsencode(first.resolve())).hexdigest()[:12]}"
        self._naming, self._ours = f"--job-name={name}", (f"--name={name}", f"--user={getpass.getuser()}")
        self._waiting: dict[int, _Submitted] = {}  # By job, the array that holds its latest try.
        self._clusters = {""}  # Those that have been given any of the jobs.

    def _file(self, *suffixes: object) -> Path:
        return Path(".".join(map(str, (self._stem, *suffixes))))

    def _cancel(self) -> None:
        for cluster in sorted(self._clusters):
            _call("scancel", *_on(cluster), *self._ours, steadfast=True)

    def _is_listed(self, cluster: str) -> bool:
        listing = _call("squeue", *_on(cluster), "--noheader", "--all", *self._ours).stdout
        return any(line.strip() and not line.startswith("CLUSTER:") for line in listing.splitlines())

    def _prepare(self) -> None:
        if self._file("running").exists():
            self._clusters.update(self._file("running").read_text().split())
            self._cancel()
            while any(map(self._is_listed, self._clusters)):
                time.sleep(1)
        lines = ["#!/usr/bin/env bash", f"cd {shlex.quote(str(Path.cwd()))} || exit"]
        lines.append("case $SLURM_ARRAY_TASK_ID in")
        for number, job in self._jobs.items():
            lines.append(f"  {number}) log={shlex.quote(str(job.log))} command={shlex.quote(job.command)} ;;")
            job.log.parent.mkdir(parents=True, exist_ok=True)
            job.log.write_text("")
        write_lines(self._file("sh"), [*lines, "esac", _SCRIPT.format(stem=shlex.quote(str(self._stem)))])
        self._file("running").touch()

    def _submit(self, numbers: Sequence[int]) -> None:
        for number in numbers:
            self._file(number, "code").unlink(missing_ok=True)
        is_whole = len(numbers) == len(self._jobs)
        array = f"{numbers[0]}-{numbers[-1]}" if is_whole else ",".join(map(str, numbers))
        done = _call(
            *self._sbatch,
            *(
                "--parsable",
                "--requeue",
                self._naming,
                f"--output={str(self._stem).replace('%', '%%')}.%a.out",
            ),
            f"--array={array}" + (f"%{self._at_once}" if self._at_once else ""),
            str(self._file("sh")),
        )
        if done.returncode or not done.stdout.split():
            said = " ".join(done.stderr.split())
            raise InputError(
                f"Slurm refused the jobs: {said}. Fit conf/slurm.conf and --cmd to this cluster."
            )
        array, _, cluster = done.stdout.split()[-1].partition(";")
        self._waiting |= dict.fromkeys(numbers, _Submitted(array, cluster))
        self._clusters.add(cluster)
        write_lines(self._file("running"), filter(None, sorted(self._clusters)))

    def _code(self, number: int) -> int | None:
        with suppress(OSError, ValueError):
            return int(self._file(number, "code").read_text())
        return None

    def _states(self) -> dict[int, str] | None:
        """None if Slurm does not answer."""
        listed: dict[tuple[_Submitted, str], str] = {}
        for cluster in {submitted.cluster for submitted in self._waiting.values()}:
            arrays = ",".join({array for array, own in self._waiting.values() if own == cluster})
            form = "--noheader", "--array", "--states=all", "--format=%F %K %T"
            done = _call("squeue", *_on(cluster), f"--jobs={arrays}", *form)
            if done.returncode and "Invalid job id" not in done.stderr:
                return None
            rows = [row for row in map(str.split, done.stdout.splitlines()) if len(row) == 3]
            listed |= {(_Submitted(array, cluster), number): state for array, number, state in rows}
        return {n: listed.get((submitted, str(n)), "GONE") for n, submitted in self._waiting.items()}

    def _note(self, number: int, line: str) -> None:
        with self._jobs[number].log.open("a") as file:
            file.write(f"{line}\n# Ended (code {self._code(number) or 1}) at {time.ctime()}\n")

    def _is_success(self, number: int, state: str) -> bool:
        """Whether a job that has ended did so without an error."""
        deadline = time.monotonic() + _LAG_SECONDS
        while state == "COMPLETED" and self._code(number) != 0 and time.monotonic() < deadline:
            time.sleep(1)
        if state == "COMPLETED" or self._code(number) == 0:
            return True
        if state != "FAILED" or self._code(number) is None:
            self._note(number, f"Slurm ended the job as {state}. {_CURES[state]}")
        return False

    def _wait(self, max_retries: int) -> list[int]:
        failed: list[int] = []
        retries: Counter[int] = Counter()
        began = asked = answered = time.monotonic()
        suspects: set[int] = set()
        while self._waiting:
            time.sleep(min(_LOOK_SECONDS, 0.05 + (time.monotonic() - began) / 50))
            with suppress(OSError):  # Listing a folder makes a network file system look at it afresh.
                list(self._stem.parent.iterdir())
            codes, now = {number: self._code(number) for number in self._waiting}, time.monotonic()
            self._waiting = {n: array for n, array in self._waiting.items() if codes[n] != 0}
            if new := {number for number, code in codes.items() if code} - suspects:
                suspects, began = suspects | new, now
            if not self._waiting or now < asked + min(_ASK_SECONDS, 1 + (now - began) / 4):
                continue
            asked, states = now, self._states()
            if states is None:
                if now > answered + _SILENT_SECONDS:
                    raise InputError("squeue has failed for half an hour. When it works, run this again.")
                continue
            answered, again = now, []
            for number, state in states.items():
                if state not in _OVER:
                    continue
                del self._waiting[number]
                if state in _RETRIED and retries[number] < max_retries:
                    log.info(
                        "The job of %s ended as %s, and is submitted again", self._jobs[number].log, state
                    )
                    again.append(number)
                elif not self._is_success(number, state):
                    failed.append(number)
            if again:
                retries.update(again)
                self._submit(again)
        return failed

    def run(self, max_retries: int) -> list[Job]:
        """The jobs that failed. If this call is interrupted, it cancels them all."""
        self._prepare()
        try:
            self._submit(list(self._jobs))
            failed = self._wait(max_retries)
        except BaseException:
            with suppress(InputError):
                self._cancel()
            raise
        self._file("running").unlink()
        return [self._jobs[number] for number in sorted(failed)]
