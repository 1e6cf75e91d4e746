"""Public git repositories as a source of data, each at a pinned commit."""

import hashlib
import logging
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from cribless.errors import InputError
from cribless.files import cache_dir

log = logging.getLogger(__name__)

_HOST = "https://github.com"
_PLAIN_FILES = (b"100644", b"100755")  # git's modes. The others are links and submodules.


class _GitError(Exception):
    """Why git failed, in its own words."""


def _git(folder: Path, *words: str, given: bytes = b"", output: BinaryIO | None = None) -> bytes:
    """Runs git in `folder` on the input `given`. What it prints goes to `output`, or is returned."""
    done = subprocess.run(
        ["git", "--literal-pathspecs", "-C", folder, *words],
        input=given,
        stdout=output or subprocess.PIPE,
        stderr=subprocess.PIPE,
        # Else git would ask for a password when a repository has been deleted.
        env={**os.environ, "GIT_TERMINAL_PROMPT": "0", "LC_ALL": "C"},
        check=False,
    )
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines() or ["git failed"]
        reason = next((line for line in lines if line.startswith("fatal: ")), lines[-1])
        raise _GitError(reason.removeprefix("fatal: ").rstrip("."))
    return done.stdout or b""


def _copy_out(clone: Path, blobs: dict[Path, bytes], target: Path) -> None:
    """Writes each file as it was committed. A checkout would follow the user's settings for line ends."""
    target.mkdir()
    with tempfile.TemporaryFile(dir=target.parent) as contents:
        _git(clone, "cat-file", "--batch", given=b"\n".join(blobs.values()), output=contents)
        contents.seek(0)
        for path in blobs:
            size = contents.readline().split()[-1]
            if not size.isdigit():
                raise _GitError(f"{path} is missing")
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            (target / path).write_bytes(contents.read(int(size)))
            contents.readline()


@dataclass(frozen=True)
class Repository:
    name: str  # As owner/name on GitHub.
    commit: str  # All 40 digits, without which it cannot be fetched.
    paths: tuple[str, ...] = ()  # The files and folders that are wanted; by default, all.

    def files(self, clones: Path | None = None) -> Path:
        """A folder with the commit's files. They come from a clone under `clones`, or else from GitHub.

        The folder is kept in the cache, where it appears whole or not at all.
        """
        choice = "+" + hashlib.sha256("\n".join(self.paths).encode()).hexdigest()[:12] if self.paths else ""
        target = cache_dir() / "repositories" / self.name / f"{self.commit[:12]}{choice}"
        if target.exists():
            return target
        if not shutil.which("git"):
            raise InputError(f"git is needed to read {self.name}. Install it.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            clone = self._clone_under(clones) if clones else self._fetched(Path(scratch, "clone"))
            files = Path(scratch, "files")
            try:
                _copy_out(clone, self._blobs(clone), files)
            except _GitError as error:
                raise InputError(
                    f"Cannot read commit {self.commit} in {clone}: {error}. Clone it again, with all its "
                    "branches and history."
                ) from None
            try:
                files.rename(target)
            except OSError:
                if not target.exists():  # Another run may share the cache.
                    raise
        return target

    def _blobs(self, clone: Path) -> dict[Path, bytes]:
        """The name under which git stores each wanted file."""
        blobs = {}
        for entry in _git(clone, "ls-tree", "-rz", self.commit, "--", *self.paths).split(b"\0")[:-1]:
            details, _, name = entry.partition(b"\t")
            mode, _, blob = details.split()
            path = Path(os.fsdecode(name))
            if mode in _PLAIN_FILES and not path.is_absolute() and ".." not in path.parts:
                blobs[path] = blob
        for wanted in self.paths:
            if not any(path.is_relative_to(wanted) for path in blobs):
                raise InputError(f"{self.name} has no {wanted} at commit {self.commit}. Check the path.")
        return blobs

    def _clone_under(self, clones: Path) -> Path:
        places = [clones / self.name, clones / self.name.partition("/")[2]]
        for place in places:
            if place.is_dir():
                return place
        raise InputError(f"there is no folder {places[1]}. Run 'git clone {_HOST}/{self.name}' in {clones}.")

    def _fetched(self, clone: Path) -> Path:
        """A clone with no history, and with the contents of the wanted files alone."""
        log.info("Fetching %s", self.name)
        clone.mkdir()
        fetch = ("-c", "fetch.negotiationAlgorithm=noop", "fetch", "--quiet", "--no-tags")
        try:
            _git(clone, "init", "--quiet", "--bare")
            _git(clone, "remote", "add", "origin", f"{_HOST}/{self.name}")
            if self.paths:
                # The listing first, then the files in one request: left to itself, git makes one for each.
                _git(clone, *fetch, "--filter=blob:none", "--depth=1", "origin", self.commit)
                wanted = b"\n".join(self._blobs(clone).values())
                _git(clone, *fetch, "--filter=blob:none", "--stdin", "origin", given=wanted)
            else:
                _git(clone, *fetch, "--depth=1", "origin", self.commit)
        except _GitError as error:
            raise InputError(
                f"Cannot fetch {self.name}: {error}. Check the network and run the command again, or "
                "clone it into a folder and pass that as --corpus-root."
            ) from None
        return clone
