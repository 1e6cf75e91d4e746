"""Running today's recipes and a release's side by side, and timing them."""

import compileall
import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cribless.errors import InputError

ROOT = Path(__file__).parent.parent.absolute()
_SET_BY_PATH_SH = (
    "CRIBLESS_ROOT",
    "OMP_WAIT_POLICY",
    "OPENBLAS_THREAD_TIMEOUT",
)  # Each version sets its own.


@dataclass(frozen=True)
class Timing:
    """What a command cost. `stages` has the seconds of each stage that it announced."""

    seconds: float
    processor: float  # Seconds, over all its processes.
    peak: float  # Gigabytes, of the largest of them.
    output: str = ""
    stages: dict[int, float] = field(default_factory=dict)


def timed(command: Sequence[object], environment: dict[str, str] | None = None) -> Timing:
    """Run a command and pass on its messages. Raises InputError if it fails."""
    began, lines, starts, stages = time.perf_counter(), [], dict[int, float](), {}
    words = list(map(str, command))
    with subprocess.Popen(
        words, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as run:
        for line in run.stdout or ():
            print(line, end="", file=sys.stderr)
            lines.append(line)
            if found := re.search(r"run\.sh: Stage (\d)(:| took)", line):
                stage, now = int(found[1]), time.perf_counter()
                stages[stage] = now - starts.setdefault(stage, now)
        _, status, used = os.wait4(run.pid, 0)
    if status:
        raise InputError(f"{words[0]} failed, for the reason above.")
    seconds, peak = time.perf_counter() - began, used.ru_maxrss * 1024 / 1e9
    return Timing(seconds, used.ru_utime + used.ru_stime, peak, "".join(lines), stages)


@dataclass(frozen=True)
class Version:
    """The recipes and the library in `root`, run by this Python. Their work goes below `folder`."""

    root: Path
    folder: Path

    @classmethod
    def of_commit(cls, commit: str, folder: Path) -> "Version":
        """Take a commit's files from git's history, into `folder`."""
        if not (root := folder / "recipes").exists():
            archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=False)
            if archive.returncode:
                raise InputError(f"{ROOT} has no commit {commit}. Run this in a full clone.")
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(folder / "partial", filter="data")
            (folder / "partial").rename(root)
        return cls(root, folder)

    def compile(self) -> None:
        """Compile its library, as installing does, even where Python is told to write no bytecode."""
        compileall.compile_dir(self.root / "src", quiet=1)

    def fresh(self, name: str) -> Path:
        """A path below `folder`, cleared of what an earlier measurement left."""
        shutil.rmtree(self.folder / name, ignore_errors=True)
        return self.folder / name

    def _environment(self) -> dict[str, str]:
        kept = {name: value for name, value in os.environ.items() if name not in _SET_BY_PATH_SH}
        return kept | {"CRIBLESS_PYTHON": sys.executable, "PYTHONPATH": str(self.root / "src")}

    def run(self, script: str, *arguments: object, cache: Path | None = None) -> Timing:
        """Time one of its scripts or tools. With a `cache`, the user's own is not used."""
        chosen = {"CRIBLESS_CACHE": str(cache)} if cache else {}
        return timed([self.root / script, *arguments], self._environment() | chosen)

    def run_cold(self, script: str, *arguments: object) -> Timing:
        """Time one of its scripts with no features cached."""
        with tempfile.TemporaryDirectory(dir=self.folder) as cache:
            return self.run(script, *arguments, cache=Path(cache))

    def python(self, program: str, *arguments: object) -> Timing:
        """Time a program that uses its library."""
        return timed([sys.executable, "-c", program, *arguments], self._environment())


@contextmanager
def busy_process() -> Iterator[None]:
    """While it lasts, another process keeps one core busy."""
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            yield
        finally:
            other.kill()
