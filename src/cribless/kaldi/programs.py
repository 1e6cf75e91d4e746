"""Finding Kaldi's programs, running them, and naming files to them."""

import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from cribless.errors import InputError

log = logging.getLogger(__name__)

Command = Sequence[str | Path | int | float]

_LANDMARK = "lattice-copy"  # Every build of Kaldi has it, and nothing else does.
_CURE = "Run utils/install_kaldi.sh, or set KALDI_ROOT to the folder of a compiled Kaldi."
_PLAIN = re.compile(r"[\w/.+@=-]+")


def installed_root() -> Path:
    """Where `utils/install_kaldi.sh` puts Kaldi unless it is told otherwise."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "cribless/kaldi"


def folders() -> list[Path]:
    """The folders in which programs are sought, in order. `path.sh` follows the same rule.

    They are those of `KALDI_ROOT` if that is set, else `PATH` if Kaldi is on it, else the installer's.
    """
    if chosen := os.environ.get("KALDI_ROOT"):
        root = Path(chosen).absolute()
        return [root / "bin", *sorted(root.glob("src/*bin")), root / "tools/openfst/bin"]
    if shutil.which(_LANDMARK):
        return [Path(folder).absolute() for folder in os.get_exec_path()]
    return [installed_root() / "bin"] if (installed_root() / ".complete").exists() else []


def find(name: str = _LANDMARK) -> Path | None:
    """The file of one of Kaldi's or OpenFst's programs, or None if it is not installed."""
    files = (folder / name for folder in folders())
    return next((file for file in files if os.access(file, os.X_OK) and file.is_file()), None)


def require(*names: str) -> None:
    """Raise an `InputError` with the cure, unless Kaldi is installed and has these programs."""
    if not (landmark := find()):
        if root := os.environ.get("KALDI_ROOT"):
            raise InputError(
                f"KALDI_ROOT is {root}, and Kaldi's programs are in neither its bin nor its src/*bin. "
                "Set it to the folder of a compiled Kaldi, or unset it and run utils/install_kaldi.sh."
            )
        raise InputError(f"This needs Kaldi, which was not found. {_CURE}")
    if missing := [name for name in names if not find(name)]:
        raise InputError(f"The Kaldi in {landmark.parent} lacks {', '.join(missing)}. {_CURE}")


def reading(path: Path) -> str:
    """A name by which Kaldi reads this file, whatever characters the path holds. A `.gz` is unpacked.

    Kaldi gives meanings to `|`, `:`, `[` and outer spaces, so an unusual path goes, quoted, to `cat`.
    For a table, put `ark:` or `scp:` before the name.
    """
    name = str(path.absolute())
    if path.suffix == ".gz":
        return f"gzip -cd < {shlex.quote(name)} |"
    return name if _PLAIN.fullmatch(name) else f"cat {shlex.quote(name)} |"


def writing(path: Path, packed: bool | None = None) -> str:
    """A name by which Kaldi writes this file. It is compressed if `packed`, by default if it ends in `.gz`.

    Kaldi does not write atomically, so give it the scratch path of `files.atomic`.
    """
    name = str(path.absolute())
    if path.suffix == ".gz" if packed is None else packed:
        return f"| gzip -cn > {shlex.quote(name)}"
    return name if _PLAIN.fullmatch(name) else f"| cat > {shlex.quote(name)}"


def run(
    *commands: Command,
    stdin: bytes | Iterable[bytes] = b"",
    stdout: IO[bytes] | None = None,
    cwd: Path | None = None,
    messages: list[str] | None = None,
) -> bytes:
    """Run a program, or several as a pipeline, without a shell. Return what the last one prints.

    `stdin` goes to the first; its pieces are made only as fast as they are read. With `stdout`, an open file,
    the output goes there instead. The programs' messages are logged, and appended to `messages`.
    A failure of any of them raises one `InputError`.
    """
    lines = [[str(word) for word in command] for command in commands]
    require(*(line[0] for line in lines))
    search = os.pathsep.join([*os.get_exec_path(), *map(str, folders())])  # For commands inside a name.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PATH": search}
    processes: list[subprocess.Popen[bytes]] = []
    said: list[list[str]] = [[] for _ in lines]
    with ExitStack() as stack:
        output = stdout or stack.enter_context(tempfile.TemporaryFile())
        for line, own in zip(lines, said, strict=True):
            source = processes[-1].stdout if processes else None
            process = subprocess.Popen(
                line,
                bufsize=0,
                executable=find(line[0]),
                stdin=source or subprocess.PIPE,
                stdout=output if line is lines[-1] else subprocess.PIPE,
                stderr=subprocess.PIPE,
                cwd=cwd,
                env=environment,
            )
            processes.append(stack.enter_context(process))
            if source:
                source.close()  # Else the program before would not learn that this one has ended.
            listener = threading.Thread(target=_listen, args=(process.stderr, own), daemon=True)
            listener.start()
            stack.callback(listener.join)
        for process in processes:
            stack.callback(process.kill)  # It acts only if an exception has cut the wait short.
        _feed(processes[0], [stdin] if isinstance(stdin, bytes) else stdin)
        codes = [process.wait() for process in processes]
        printed = b""
        if not stdout:
            output.seek(0)
            printed = output.read()
    if messages is not None:
        messages.extend(message for own in said for message in own)
    # A program that is ended by SIGPIPE only lost its reader, whose own failure is the one to tell of.
    if failed := sorted((code == -signal.SIGPIPE, place) for place, code in enumerate(codes) if code):
        place = failed[0][1]
        raise InputError(_failure(lines[place][0], codes[place], said[place]))
    return printed


def _feed(process: subprocess.Popen[bytes], pieces: Iterable[bytes]) -> None:
    assert process.stdin
    try:
        with open(process.stdin.fileno(), "wb", closefd=False) as pipe:
            pipe.writelines(pieces)
    except BrokenPipeError:
        pass  # Its exit status says whether it ended too soon.
    process.stdin.close()


def _listen(stream: IO[bytes], said: list[str]) -> None:
    with open(stream.fileno(), encoding="utf-8", errors="replace", closefd=False) as text:
        for line in text:
            if line := line.rstrip():
                said.append(line)
                log.log(logging.WARNING if line.startswith("WARNING") else logging.INFO, "%s", line)


def _failure(name: str, code: int, said: list[str]) -> str:
    """One line on a program's failure, with its first error, which comes before the stack trace."""
    errors = [line for line in said if line.startswith(("ERROR", "ASSERTION_FAILED", "FATAL"))]
    warnings = [line for line in said if line.startswith("WARNING")]
    if code == -signal.SIGPIPE:
        return f"Kaldi's {name} was cut off, since the next program stopped reading. Run it again."
    if code < 0 and not errors:
        return f"Kaldi's {name} was ended by signal {-code}. If memory ran out, use fewer jobs."
    reason = (errors or warnings[-1:] or said[-1:] or [f"exit status {code}"])[0]
    reason = re.sub(r"^[A-Z_]+ \(\S+\) ", "", reason).rstrip(". ")
    return f"Kaldi's {name} failed: {reason}. Put that right, and run it again."
