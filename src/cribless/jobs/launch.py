"""Running a step's jobs: in this process and its workers, or through any other runner of Kaldi's kind.

A job is a function. Either way it is the same function, with the same threads, and it leaves a log as Kaldi's
runners do. For another runner the function is stored in a file, which this module runs as a program.
"""

import logging
import os
import pickle
import re
import shlex
import shutil
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, TextIO

from cribless import environment, parallel
from cribless.errors import InputError, is_out_of_memory
from cribless.jobs import runner, tool
from cribless.jobs.options import Count

_LOCAL = "run.py"
_OUR_RUNNERS = (_LOCAL, "slurm.py")  # Kaldi's paste paths and words into a shell script, and these do not.
_SHELL_SIGN = r"[^\w@%+=:,./ \x80-\U0010ffff-]"
# Kaldi's runners may pass on no variable but PATH, so a job's command starts with those that it needs.
_PASSED_ON = (
    "CRIBLESS_",
    "PYTHONPATH",
    "PYTHONUTF8",
    "MALLOC_",
    "OPENBLAS_",
    "KALDI_ROOT",
    "OMP_WAIT_POLICY",
    "GOMP_SPINCOUNT",
    "XDG_CACHE_HOME",
    "XDG_DATA_HOME",
    "HF_HOME",
    "CRIBLESS_PRECISION",
    "HF_HUB_CACHE",
    "HF_HUB_OFFLINE",
)


def _passed_on() -> dict[str, str]:
    return {k: v for k, v in os.environ.items() if k.startswith(_PASSED_ON) and not k.endswith("_CMD")}


def _usual_jobs() -> int:
    """Each job holds an encoder or a graph, so memory, not cores, is the limit on a large machine."""
    return min(environment.cores(), 8)


@dataclass(frozen=True)
class Jobs:
    """Where and how a step's work is done. None of it changes the step's result."""

    nj: Annotated[Count, "parallel jobs, and threads in training; by default one for each core, up to 8"] = (
        field(default_factory=_usual_jobs)
    )
    cmd: Annotated[str, "another job runner, such as 'slurm.py --mem 4G': see docs/cluster.md"] = ""
    device: Annotated[str, tool.device, "cpu, cuda, cuda:N or mps; by default, the best for each job"] = ""
    allow_commands: Annotated[
        bool | None, "if true, the commands in a wav.scp are run: see docs/inputs.md"
    ] = None
    folder: Path | None = None  # In which the runner starts, if not in the current one.

    @property
    def processes(self) -> int:
        """How many processes to use on this machine."""
        return min(self.nj, environment.cores())

    @property
    def is_local(self) -> bool:
        """Whether jobs stay in this process and its workers."""
        return self.cmd.strip() in ("", _LOCAL, f"utils/{_LOCAL}")

    def shares_of(self, items: int) -> int:
        """The number of jobs among which to share so many items."""
        return max(1, min(self.nj, items))

    @contextmanager
    def session(self) -> Iterator[None]:
        """The context of a whole command, in which steps may run. Its workers end with it."""
        values = {environment.DEVICE: self.device} if self.device else {}
        if self.allow_commands is not None:
            values[environment.ALLOW_COMMANDS] = str(self.allow_commands).lower()
        environment.suit_to_networks()
        try:
            with environment.variables(values), environment.few_collections(), environment.threads(self.nj):
                yield
        finally:
            parallel.dismiss_workers()

    def check(self, folder: Path) -> None:
        """Raise InputError unless the runner exists, and can take a job that logs under `folder`."""
        if self.is_local:
            return
        if not self._program():
            raise InputError(f"cannot run '{self.cmd}'. Check --cmd and cmd.sh.")
        if "JOB" in str(folder):
            raise InputError(f"job runners replace JOB in paths, so choose another folder than {folder}.")
        if Path(self._program() or "").name in _OUR_RUNNERS:
            return
        paths = map(str, (folder.absolute(), self.folder or Path.cwd(), sys.executable))
        signs = {path: re.search(f"{_SHELL_SIGN}| ", path) for path in paths}
        # They put quotes around a word that has a blank, but not around the log or the current folder.
        signs |= {f"{k}={v}": re.search(f"{_SHELL_SIGN}|JOB", v) for k, v in _passed_on().items()}
        for word, sign in signs.items():
            if sign:
                raise InputError(
                    f"'{self.cmd}' would misread the {sign[0]!r} in {word}. Choose a path or a value without "
                    f"it, or use {' or '.join(_OUR_RUNNERS)} as --cmd."
                )

    def run(
        self,
        log: Path,
        task: Callable[[], object],
        threads: int = 1,
        resources: Sequence[str] = (),
        launcher: Sequence[str] = (),
    ) -> None:
        """Run one job. `resources` are options of the runner, and `launcher` goes before its command."""
        if self.is_local and not launcher:
            _logged(log, task, threads)
        else:
            self._submit(log, task, threads, resources, launcher)

    def run_each(
        self,
        log: Path,
        task: Callable[[int], object],
        numbers: range,
        threads: int = 1,
        resources: Sequence[str] = (),
    ) -> None:
        """Run a job for each number, which the task gets, and which replaces JOB in the log's name."""
        if self.is_local:
            logs = {n: log.with_name(log.name.replace("JOB", str(n))) for n in numbers}
            tasks = [partial(_logged, logs[n], partial(task, n), threads) for n in numbers]
            parallel.each(tasks, max(1, self.processes // threads))
        else:
            self._submit(log, task, threads, [*resources, f"JOB={numbers[0]}:{numbers[-1]}"], (), "JOB")

    def _search_path(self) -> str:
        """Our runners come first, with the stand-in that gives them this interpreter."""
        utils = environment.recipes() / "utils"
        return os.pathsep.join([str(utils / "installed"), str(utils), *os.get_exec_path()])

    def _program(self) -> str | None:
        name = (self.cmd.split() or [_LOCAL])[0]
        return shutil.which(
            (self.folder or Path.cwd()) / name if "/" in name else name, path=self._search_path()
        )

    def _submit(
        self,
        log: Path,
        task: Callable[..., object],
        threads: int,
        resources: Sequence[str],
        launcher: Sequence[str],
        *arguments: str,
    ) -> None:
        self.check(log.parent)
        stored = log.with_name(f".{log.stem.replace('.JOB', '')}.job")
        log.parent.mkdir(parents=True, exist_ok=True)
        stored.write_bytes(pickle.dumps(task))
        settings = _passed_on() | {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        if threads > 1 and "--num-threads" not in resources:
            resources = ["--num-threads", str(threads), *resources]
        job = [*launcher, sys.executable, "-P", "-m", __spec__.name, str(stored), *arguments]
        passed = [f"{name}={value}" for name, value in settings.items()]
        command = [self._program() or "", *self.cmd.split()[1:], *resources, str(log), "env", *passed, *job]
        variables = os.environ | {"PATH": self._search_path(), "CRIBLESS_PYTHON": sys.executable}
        # The run's lock passes on, so that no second run starts while a job is left.
        with subprocess.Popen(command, cwd=self.folder, env=variables, close_fds=False) as process:
            try:
                code = process.wait()
            except BaseException:
                parallel.stop_family(process.pid)
                raise
        if code:
            raise InputError(f"the jobs with the log {log} did not finish. Put that right, and run it again.")
        stored.unlink()


@contextmanager
def _messages_into(file: TextIO, name: str) -> Iterator[None]:
    logger, handler = logging.getLogger("cribless"), logging.StreamHandler(file)
    handler.setFormatter(tool.Lines(name))
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():  # The standard streams stay, since a caller's threads may use them.
            warnings.showwarning = lambda message, *_: logger.warning("%s", message)
            yield
    finally:
        logger.handlers, logger.propagate, level = before
        logger.setLevel(level)


def _call_of(task: Callable[..., object]) -> list[str]:
    """A task's function and its paths, as the first line of its log."""
    if not isinstance(task, partial):
        return [task.__name__.strip("_")]
    return [*_call_of(task.func), *(str(given) for given in task.args if isinstance(given, Path | int))]


def _logged(path: Path, task: Callable[[], object], threads: int) -> None:
    name, *given = _call_of(task)
    with runner.opened_log(path, shlex.join([name, *given])) as log:
        try:
            with _messages_into(log.file, name), environment.threads(threads):
                task()
        except Exception as error:
            if message := tool.message_of(error):
                log.file.write(f"{name}: error: {message}\n")
                if is_out_of_memory(error):
                    raise InputError(message) from None
                raise
            traceback.print_exc(file=log.file)
            raise InputError(f"a job failed; see {path}\n{type(error).__name__}: {error}") from error
        log.code = 0


def _run_stored() -> None:
    stored, *numbers = sys.argv[1:]
    pickle.loads(Path(stored).read_bytes())(*map(int, numbers))


if __name__ == "__main__":
    tool.run(_run_stored, "job")
