"""Knowing that a step is finished: a stamp in its output folder holds a digest of all that went in."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from cribless.data.wav_scp import named_files, read_wav_scp
from cribless.errors import InputError
from cribless.files import read_json, remove_scraps, visible_files, write_json
from cribless.jobs.digests import remembered_digest
from cribless.ownership import STAMP, keep_notes

_VERSION = 2  # The outputs of version 1 have no notes: see cribless.ownership.
# These change only how a step runs, or whether it may.
_NO_EFFECT = ("--nj", "--cmd", "--deb-dir", "--device", "--allow-commands")
_RUNNERS = {"log", "q"}  # The folders that job runners write in.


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
    if (folder / STAMP).exists():  # One of version 1 is all that shows which files are ours.
        for holder in {(folder / name).parent for name in _files(folder)}:
            keep_notes(holder)
    write_json(folder / STAMP, _VERSION, {"inputs": None, "outputs": []})


def mark_finished(folder: Path, inputs: str) -> None:
    """Stamp a folder. Its files are flushed first, so that a crash cannot leave a stamp without them."""
    outputs = _files(folder)
    for name in outputs:
        with suppress(OSError), (folder / name).open("rb") as file:  # Some file systems cannot.
            os.fsync(file.fileno())
    write_json(folder / STAMP, _VERSION, {"inputs": inputs, "outputs": list(map(str, outputs))})
