"""Running a step only once: a stamp in its output folder holds a digest of all that went in."""

import fcntl
import hashlib
import inspect
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, is_dataclass
from functools import partial
from pathlib import Path
from typing import ParamSpec

from cribless.data.wav_scp import named_files, read_wav_scp
from cribless.environment import recipes
from cribless.errors import InputError
from cribless.files import read_json, remove_scraps, visible_files, write_json
from cribless.jobs.digests import remembered_digest
from cribless.jobs.launch import Jobs
from cribless.jobs.options import values_of, words_of
from cribless.ownership import LOCK, STAMP, keep_notes, note_before_restamping
from cribless.progress import watched

log = logging.getLogger(__name__)

P = ParamSpec("P")

_VERSION = 2  # The outputs of version 1 have no notes: see cribless.ownership.
# These change only how a step runs, or whether it may.
_NO_EFFECT = ("--nj", "--cmd", "--deb-dir", "--device", "--allow-commands")
_RUNNERS = {"log", "q"}  # The folders that job runners write in.
_FLUSHED_TOGETHER = 16  # Files. They share one wait for the disk, and an output folder has thousands.


def _is_decoding(file: Path, folder: Path) -> bool:
    """Whether a later step wrote this file of a model's folder. Decoding gives a Kaldi model its graph."""
    top = file.parts[0] if len(file.parts) > 1 else ""
    return top.startswith("decode_") or (top.startswith("graph") and (folder / "final.mdl").exists())


def _files(folder: Path) -> list[Path]:
    """The files in a folder. For a step's output, the logs and later steps' decodings are left out."""
    files = [path.relative_to(folder) for path in visible_files(folder)]
    if not (folder / STAMP).exists():
        return files
    return [f for f in files if not any(p in _RUNNERS for p in f.parts[:-1]) and not _is_decoding(f, folder)]


def _recordings(data_dir: Path) -> Iterator[Path]:
    """The audio files of a data directory. A fault in its `wav.scp` is left for the step to report."""
    with suppress(InputError):
        for entry in read_wav_scp(data_dir).values():
            yield from named_files(entry, data_dir)


def _content(path: Path) -> Iterator[bytes]:
    if path.is_dir():
        for name in [*_files(path), Path(STAMP)]:
            yield os.fsencode(name)
            yield from _content(path / name)
        if (path / "wav.scp").is_file() and not (path / STAMP).exists():  # A stamp covers the audio already.
            for recording in _recordings(path):
                yield from _content(recording)
    elif path.is_file() and os.access(path, os.R_OK):
        yield bytes.fromhex(remembered_digest(path))


def digest(command: Sequence[str]) -> str:
    """The SHA-256 of a command's words, and of the content of each file or folder that one of them names.

    The last word is the command's output folder, and is left out.
    """
    state = hashlib.sha256()
    for before, word in zip(["", *command], command[:-1], strict=False):
        if word not in _NO_EFFECT and before not in _NO_EFFECT:
            state.update(b"\0".join([os.fsencode(word), *(_content(Path(word)) if word else []), b""]))
    return state.hexdigest()


def _given(value: object) -> Iterator[object]:
    """The plain values in a step's arguments, with the names of its options among them."""
    if isinstance(value, Jobs):
        return
    if is_dataclass(value):
        value = values_of(value)
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        yield from (plain for part in value for plain in _given(part))
    else:
        yield value


def digest_of(*values: object) -> str:
    """The SHA-256 of options' values, and of the content of each file or folder among them."""
    state = hashlib.sha256()
    for value in _given(values):
        content = _content(value) if isinstance(value, Path) else ()
        state.update(b"\0".join([*map(os.fsencode, words_of(value)), *content, b""]))
    return state.hexdigest()


def is_finished(folder: Path, inputs: str) -> bool:
    """Whether a step with the digest `inputs` has finished in `folder`, and all its outputs still exist."""
    try:
        stamp = read_json(folder / STAMP, _VERSION)
    except InputError:
        return False
    return stamp["inputs"] == inputs and all((folder / name).exists() for name in stamp["outputs"])


def mark_unfinished(folder: Path) -> None:
    """Void the folder's stamp before a step starts, and clear what a killed one left."""
    remove_scraps(folder)
    if (folder / STAMP).exists():
        note_before_restamping(folder, ((folder / name).parent for name in _files(folder)))
    write_json(folder / STAMP, _VERSION, {"inputs": None, "outputs": []})


def _flush(path: Path) -> None:
    with suppress(OSError), path.open("rb") as file:  # Some file systems cannot.
        os.fsync(file.fileno())


def mark_finished(folder: Path, inputs: str) -> None:
    """Stamp a folder. Its files are flushed first, so that a crash cannot leave a stamp without them."""
    outputs = _files(folder)
    with ThreadPoolExecutor(_FLUSHED_TOGETHER) as pool:
        list(pool.map(_flush, (folder / name for name in outputs)))
    write_json(folder / STAMP, _VERSION, {"inputs": inputs, "outputs": list(map(str, outputs))})


def run_unless_finished(folder: Path, inputs: str, name: str, work: Callable[[], object]) -> None:
    """Do the work that fills `folder` and stamp it, unless it has finished with these inputs."""
    if is_finished(folder, inputs):
        log.info("%s is up to date", folder)
        return
    mark_unfinished(folder)
    with watched(folder, f"{name.replace('_', ' ')} ({folder.absolute().parent.name}/{folder.name})"):
        work()
    mark_finished(folder, inputs)


def _last_change(path: Path, is_users: bool) -> float:
    if path.is_relative_to(recipes() / "conf") or path.is_relative_to(recipes() / "models"):
        return 0.0  # An update touches these.
    files = [path / name for name in _files(path)] if path.is_dir() else [path]
    files += _recordings(path) if (path / "wav.scp").is_file() else []
    if is_users:  # A file that is moved in keeps its time of writing, and one that is deleted leaves none.
        files += [Path(folder) for folder, *_ in os.walk(path)]
    times = (file.stat() for file in files if file.exists())
    return max((time.st_ctime if is_users else time.st_mtime for time in times), default=0.0)


@dataclass(frozen=True)
class Once:
    """Runs a step's function unless it has finished with the same arguments. Its folder is the last of those.

    The digest in a stamp of version 1 is of a script, and cannot be checked. If the options are known to be
    as they were at the time `options_from`, such a stamp holds if neither they nor any input file is newer.
    """

    options_from: float | None = None
    users_files: Sequence[Path | None] = ()  # The inputs that no step wrote.

    def __call__(self, step: Callable[P, object], /, *args: P.args, **kwargs: P.kwargs) -> None:
        folder, bound = args[-1], inspect.signature(step).bind(*args, **kwargs)
        assert isinstance(folder, Path)
        bound.apply_defaults()
        given = [bound.args[:-1], bound.kwargs]
        inputs = digest_of(step.__name__, given)
        if self._inherits(folder, [value for value in _given(given) if isinstance(value, Path)]):
            mark_unfinished(folder)
            mark_finished(folder, inputs)
        run_unless_finished(folder, inputs, step.__name__, lambda: step(*args, **kwargs))

    def task(self, step: Callable[P, object], /, *args: P.args, **kwargs: P.kwargs) -> Callable[[], None]:
        """The same call, to be made later, perhaps in another process."""
        return partial(self.__call__, step, *args, **kwargs)

    def _inherits(self, folder: Path, paths: Sequence[Path]) -> bool:
        """Whether a folder has a stamp of version 1 that holds for these inputs."""
        if self.options_from is None:
            return False
        try:
            earlier = read_json(folder / STAMP, 1)["inputs"]
        except InputError:
            return False
        latest = max([self.options_from, *(_last_change(path, path in self.users_files) for path in paths)])
        return bool(earlier) and is_finished(folder, earlier) and latest <= (folder / STAMP).stat().st_mtime


once = Once()


def lock(descriptor: int, folder: Path) -> None:
    """Take the lock on a folder's open lock file. It lasts as long as any process has that open."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is using {folder}. Wait for it, or choose another folder.") from None
    except OSError:
        log.warning("%s cannot be locked. Start no second run in it.", folder)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder if need be, and keep other runs out of it."""
    try:
        keep_notes(folder)
        file = (folder / LOCK).open("a")
    except OSError:
        raise InputError(f"cannot write in {folder}. Choose another folder.") from None
    with file:
        lock(file.fileno(), folder)
        os.set_inheritable(file.fileno(), True)
        yield
