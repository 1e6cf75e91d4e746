"""An encoder's files: in a folder of the user's, or in the Hugging Face cache, to which they are downloaded.

The hub's own client starts a file afresh in each process, so the download is done here, into the same cache.
"""

import errno
import fcntl
import logging
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import huggingface_hub
from huggingface_hub import constants

from cribless import progress
from cribless.errors import InputError
from cribless.files import file_digest

log = logging.getLogger(__name__)

CONFIG, PREPARATION, WEIGHTS = "config.json", "preprocessor_config.json", "model.safetensors"
ANY_WEIGHTS = ("*.safetensors", "*.bin")
_PICKLED = "pytorch_model.bin"
_MB = 10**6
_PAUSES = (1.0, 2.0, 4.0, 8.0)  # Seconds between tries that get no further. After the last, it gives up.
_QUIET_SECONDS = 1.0  # A shorter download shows no bar.
_LINE_SECONDS, _POLL_SECONDS = 15.0, 0.2
_REFUSALS = (401, 403, 404)  # HTTP's statuses for which trying again is of no use.


def is_commit(revision: str) -> bool:
    """Whether a revision is a commit's whole hash."""
    return bool(re.fullmatch(r"[0-9a-f]{40}", revision))


def snapshots_of(name: str) -> Path:
    """The folder in the hub's cache that has a folder for each downloaded commit of a model."""
    return Path(constants.HF_HUB_CACHE, f"models--{name.replace('/', '--')}", "snapshots")


def folder_of(name: str, revision: str) -> Path:
    """Where the files of the encoder with this name or folder are, or will be once they are downloaded."""
    if Path(name).is_dir():
        return Path(name)
    if Path(name).is_absolute():
        raise InputError(
            f"The encoder's folder {name} is missing. Put it back, or train again from --stage 2."
        )
    if not is_commit(revision):  # A stranger may have written it, and it becomes a part of a path.
        raise InputError(
            f"The revision '{revision}' of {name} is no commit. Restore the model's frontend.json."
        )
    return snapshots_of(name) / revision


def _has_weights(folder: Path) -> bool:
    return any(file.is_file() for pattern in ANY_WEIGHTS for file in folder.glob(pattern))


def _status(error: Exception) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def _explained(error: Exception) -> str:
    """What went wrong in a download, and its cure."""
    cache = constants.HF_HUB_CACHE
    if isinstance(error, huggingface_hub.errors.OfflineModeIsEnabled):
        return f"HF_HUB_OFFLINE is set. Unset it, or copy the encoder from another machine into {cache}."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return (
            f"{error.strerror}. Free some space for {cache}, or set HF_HUB_CACHE to a folder on another disk."
        )
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Set HF_HUB_CACHE to a folder in which you can write."
    if _status(error) in _REFUSALS or isinstance(error, huggingface_hub.errors.HFValidationError):
        return "the hub has no such model, commit or file. Check the name; for a private model, set HF_TOKEN."
    reason = (str(error) or type(error).__name__).splitlines()[0].rstrip(".")
    return f"{reason}. Check the network, and run the command again: it goes on where it stopped."


@contextmanager
def _downloading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The hub's releases differ in their HTTP library, and so in its errors.
        raise InputError(f"Cannot download the encoder '{name}': {_explained(error)}") from None


def _described(url: str) -> tuple[str, int]:
    """A file's tag, which for a large one is its SHA-256, and its size."""
    found = huggingface_hub.get_hf_file_metadata(url, timeout=constants.HF_HUB_ETAG_TIMEOUT)
    if not found.commit_hash or found.size is None or not re.fullmatch(r"[\w-]+", found.etag or ""):
        raise ConnectionError("the answer is not the hub's, and may be a proxy's or a login page")
    return str(found.etag), found.size


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


class _Meter:
    """A download's progress: a bar at a terminal, and otherwise a line now and then."""

    def __init__(self, name: str, done: int, size: int) -> None:
        from tqdm import tqdm

        self._name, self._size, self._first = name, size, done
        self._began = self._last_line = time.monotonic()
        self._bar = tqdm(
            desc=name,
            total=size,
            initial=done,
            unit="B",
            unit_scale=True,
            leave=False,
            delay=_QUIET_SECONDS,
            dynamic_ncols=True,
            position=int(progress.VARIABLE in os.environ),  # Below the step's own bar.
            disable=not sys.stderr.isatty(),
        )

    def show(self, done: int) -> None:
        now = time.monotonic()
        if not self._bar.disable:
            self._bar.update(done - self._bar.n)
        elif done > self._first and now >= self._last_line + _LINE_SECONDS:
            self._last_line, left = now, (now - self._began) * (self._size - done) / (done - self._first)
            share = f"{done / self._size:.0%} of {self._size / _MB:,.0f} MB"
            log.info("Downloading %s: %s, about %02d:%02d left", self._name, share, *divmod(left, 60))

    def close(self) -> None:
        self._bar.close()


@contextmanager
def _locked(lock: Path, partial: Path, meter: _Meter) -> Iterator[None]:
    """Wait for any other process that is downloading the file, and show how far that has come."""
    with lock.open("a") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if done := _size(partial):
                    meter.show(done)
                time.sleep(_POLL_SECONDS)
            except OSError:  # This file system has no locks. The checksum would show a clash.
                break
        yield


def _append(url: str, partial: Path, size: int, meter: _Meter) -> None:
    """Ask once for the rest of the file."""
    headers = huggingface_hub.utils.build_hf_headers() | {"Accept-Encoding": "identity"}
    if done := _size(partial):
        headers["Range"] = f"bytes={done}-"
    session, timeout = huggingface_hub.get_session(), constants.HF_HUB_DOWNLOAD_TIMEOUT
    with session.stream("GET", url, headers=headers, timeout=timeout, follow_redirects=True) as response:
        response.raise_for_status()
        with partial.open("ab" if response.status_code == 206 else "wb") as file:  # Some ignore the range.
            for block in response.iter_bytes():
                file.write(block)
                if file.tell() > size:
                    return
                meter.show(file.tell())
            file.flush()
            os.fsync(file.fileno())
    if _size(partial) < size:
        raise ConnectionError("the connection ended early")


def _complete(url: str, partial: Path, size: int, meter: _Meter) -> None:
    """Bring a partial file to its full size, trying again for as long as that gets further."""
    if (missing := size - _size(partial)) > shutil.disk_usage(partial.parent).free:
        raise OSError(errno.ENOSPC, f"it needs {missing / _MB:,.0f} MB more, for which the disk has no room")
    partial.touch()
    furthest, pauses = _size(partial), iter(_PAUSES)
    while _size(partial) < size:
        try:
            _append(url, partial, size, meter)
        except Exception as error:
            if _size(partial) > furthest:
                furthest, pauses = _size(partial), iter(_PAUSES)
            is_lasting = _status(error) in _REFUSALS or getattr(error, "errno", None)  # The disk's have one.
            if is_lasting or (pause := next(pauses, None)) is None:
                raise
            time.sleep(pause)


def _is_whole(path: Path, tag: str, size: int) -> bool:
    is_sha256 = re.fullmatch(r"[0-9a-f]{64}", tag)
    return path.is_file() and _size(path) == size and (not is_sha256 or file_digest(path) == tag)


def _fetch(name: str, commit: str, file: str) -> None:
    """Put a file into the cache as the hub's client would: a blob, and a link to it from the snapshot."""
    path, model = folder_of(name, commit) / file, snapshots_of(name).parent
    if path.is_file():
        return
    url = huggingface_hub.hf_hub_url(name, file, revision=commit)
    tag, size = _described(url)
    blob, lock = model / "blobs" / tag, model.parent / ".locks" / model.name / f"{tag}.lock"
    partial = blob.with_suffix(".incomplete")
    for folder in (path.parent, blob.parent, lock.parent):
        folder.mkdir(parents=True, exist_ok=True)
    if size >= _MB and not blob.exists():
        rest = f", of which {done / _MB:,.0f} are here already" if (done := _size(partial)) else ""
        log.info("Downloading %s into %s: %s MB%s", name, model.parent, f"{size / _MB:,.0f}", rest)
    with closing(_Meter(name, _size(partial), size)) as meter, _locked(lock, partial, meter):
        if path.is_file():
            return
        if not _is_whole(blob, tag, size):  # Another commit may have brought it.
            _complete(url, partial, size, meter)
            if not _is_whole(partial, tag, size):
                partial.unlink()
                raise InputError(
                    f"Cannot download the encoder '{name}': {file} came with the wrong checksum, and was "
                    "deleted. Run the command again; if this recurs, try another network."
                )
            partial.replace(blob)
        path.unlink(missing_ok=True)  # A link whose blob was deleted.
        try:
            path.symlink_to(f"../../blobs/{tag}")
        except OSError:  # This file system has no links.
            blob.replace(path)


def has_safetensors(name: str) -> bool:
    """Whether an encoder has its weights in the file `WEIGHTS`. The hub is asked only if none are here."""
    if Path(name).is_dir():
        return Path(name, WEIGHTS).is_file()
    if downloaded := list(filter(_has_weights, snapshots_of(name).glob("*"))):
        return any((folder / WEIGHTS).is_file() for folder in downloaded)
    with _downloading(name), suppress(huggingface_hub.errors.EntryNotFoundError):
        _described(huggingface_hub.hf_hub_url(name, WEIGHTS))
        return True
    return False


def fetched(name: str, revision: str, file: str) -> Path:
    """The path of an encoder's file at this commit. It is downloaded first, if need be."""
    if not Path(name).is_dir():
        with _downloading(name):
            _fetch(name, revision, file)
    return folder_of(name, revision) / file


def fetch_model(name: str, revision: str) -> None:
    """Download what transformers needs of an encoder at this commit, unless its weights are here.

    Weights in several files, and a revision that is no commit, are left to transformers.
    """
    if Path(name).is_dir() or not is_commit(revision) or _has_weights(folder := folder_of(name, revision)):
        return
    with _downloading(name):
        _fetch(name, revision, CONFIG)
        for file in (PREPARATION, WEIGHTS, _PICKLED):
            with suppress(huggingface_hub.errors.EntryNotFoundError):
                _fetch(name, revision, file)
            if _has_weights(folder):
                return
