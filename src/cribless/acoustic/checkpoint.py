"""The state of unfinished training, from which it goes on exactly as it would have."""

import hashlib
import io
import logging
import time
from pathlib import Path
from typing import Any

import torch

from cribless.files import atomic
from cribless.jobs import stamp

log = logging.getLogger(__name__)

_VERSION = 2  # Version 1 has another state of the optimiser, so its training starts again.
_DIGEST_BYTES = 32


class Checkpoint:
    """The file is a SHA-256 checksum, then PyTorch's archive. `inputs` tells one training from another."""

    def __init__(self, folder: Path, inputs: str, seconds: float) -> None:
        self._path, self._identity = folder / ".checkpoint", {"format_version": _VERSION, "inputs": inputs}
        self.inputs = inputs
        self._seconds, self._saved = seconds, time.monotonic()

    @classmethod
    def of_job(cls, folder: Path, checkpoint_seconds: float, **given: Any) -> "Checkpoint":
        """The checkpoint of a training, identified by its arguments and the files that they name.

        Hashing the feature archives would be slow, so their speakers' sums stand in for them.
        """
        words = []
        for name, value in sorted(given.items()):
            if name.endswith(("feats", "below")) and value:
                words += [str(value / file) for file in ("cmvn.npy", "segments", "utt2spk")]
            elif name == "copy":
                words += [str(copy / "cmvn.npy") for copy in value]
            elif isinstance(value, list | tuple):
                words += map(str, value)
            else:
                words += [f"--{name}", str(value or "")]
        folder.mkdir(parents=True, exist_ok=True)
        return cls(folder, stamp.digest([*words, str(folder)]), checkpoint_seconds)

    def is_due(self) -> bool:
        """Whether the interval has passed since the last save."""
        return time.monotonic() >= self._saved + self._seconds

    def save(self, state: dict[str, Any]) -> None:
        """Replace the stored state, atomically."""
        archive = io.BytesIO()
        torch.save(self._identity | state, archive)
        with atomic(self._path) as scratch:
            scratch.write_bytes(hashlib.sha256(archive.getbuffer()).digest() + archive.getvalue())
        self._saved = time.monotonic()

    def load(self) -> dict[str, Any] | None:
        """The stored state, or None if there is none, or it is damaged or from another training."""
        if not self._path.exists():
            return None
        raw = self._path.read_bytes()
        if raw[:_DIGEST_BYTES] != hashlib.sha256(raw[_DIGEST_BYTES:]).digest():
            log.warning("%s is damaged, so training starts again", self._path)
            return None
        state: dict[str, Any] = torch.load(io.BytesIO(raw[_DIGEST_BYTES:]), "cpu", weights_only=True)
        if any(state.get(name) != value for name, value in self._identity.items()):
            log.info(
                "%s is of other inputs, options or releases, so training starts again",
                self._path,
            )
            return None
        return state

    def remove(self) -> None:
        """Delete the stored state, once training has finished."""
        self._path.unlink(missing_ok=True)
