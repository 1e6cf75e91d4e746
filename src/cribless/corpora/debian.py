"""Debian packages as a source of data: fetched and unpacked without root, and never installed."""

import hashlib
import io
import logging
import lzma
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
import urllib.request
from functools import cached_property
from http.client import HTTPException, IncompleteRead
from pathlib import Path

from cribless.corpora.archives import extract
from cribless.errors import InputError
from cribless.files import cache_dir

log = logging.getLogger(__name__)

MIRROR = "https://deb.debian.org/debian"
SUITE = "bookworm"


def unpack(deb: Path, target: Path) -> None:
    """A .deb is an `ar` archive: 8 bytes of magic, then members with headers of 60 bytes."""
    with deb.open("rb") as file:
        if file.read(8) == b"!<arch>\n":
            while len(header := file.read(60)) == 60:
                size = int(header[48:58])
                content = file.read(size + size % 2)[:size]
                if header.startswith(b"data.tar"):
                    if header.startswith(b"data.tar.zst"):  # Ubuntu's choice, which tarfile cannot read.
                        subprocess.run(["dpkg-deb", "-x", deb.absolute(), target], check=True)
                        return
                    extract(io.BytesIO(content), target)
                    return
    raise ValueError("no data in the package")


class Packages:
    """Takes each package from `deb_dir` if one is given; else from apt; else from the mirror."""

    def __init__(self, deb_dir: Path | None = None) -> None:
        self._deb_dir = deb_dir
        self._root = cache_dir() / "debian"
        self._mirror = os.environ.get("CRIBLESS_MIRROR", MIRROR)

    def __getitem__(self, name: str) -> Path:
        """The folder that holds the package's files, as they would lie under `/`."""
        target = self._root / "unpacked" / name
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._root) as folder:
                deb = self._find(name, Path(folder))
                try:
                    unpack(deb, Path(folder, "files"))
                except (
                    ValueError,
                    EOFError,
                    tarfile.TarError,
                    lzma.LZMAError,
                    subprocess.CalledProcessError,
                ):
                    raise InputError(f"{deb} is damaged or cut off. Download it again.") from None
                if not target.exists():  # Another run may share the cache.
                    Path(folder, "files").rename(target)
        return target

    def _find(self, name: str, scratch: Path) -> Path:
        if self._deb_dir:
            if found := sorted(self._deb_dir.glob(f"{name}_*.deb")):
                return found[-1]
            raise InputError(f"{self._deb_dir} has no {name}_*.deb. Put it there, or leave out --deb-dir.")
        log.info("Fetching %s", name)
        if self._apt_is_ready and self._apt(scratch, "download", name):
            return next(scratch.glob("*.deb"))
        try:
            return self._download(name, scratch)
        except (OSError, ValueError, HTTPException, lzma.LZMAError) as error:
            reason = "the download was cut off" if isinstance(error, IncompleteRead) else error
            raise InputError(
                f"Cannot fetch {name} from {self._mirror}: {reason}. Check the network and run the command "
                "again, or put the package in a folder and pass --deb-dir."
            ) from None

    def _apt(self, cwd: Path, *words: str) -> bool:
        state = self._root / "apt"
        (state / "lists" / "partial").mkdir(parents=True, exist_ok=True)
        settings = [f"Dir::State::Lists={state}/lists", f"Dir::Cache={state}", "Debug::NoLocking=true"]
        command = ["apt-get", "-qq", *(f"-o{setting}" for setting in settings), *words]
        return subprocess.run(command, cwd=cwd, capture_output=True, check=False).returncode == 0

    @cached_property
    def _apt_is_ready(self) -> bool:
        if not shutil.which("apt-get"):
            return False
        self._apt(self._root, "update")  # One broken source fails the update, though the others serve.
        return True

    @cached_property
    def _index(self) -> str:
        url = f"{self._mirror}/dists/{SUITE}/main/binary-amd64/Packages.xz"
        with urllib.request.urlopen(url, timeout=120) as response:
            return "\n" + lzma.decompress(response.read()).decode()

    def _download(self, name: str, scratch: Path) -> Path:
        _, listed, rest = self._index.partition(f"\nPackage: {name}\n")
        if not listed:
            raise OSError(f"it is not in {SUITE}")
        fields = dict(re.findall(r"^(\w+): (.*)$", rest.partition("\n\n")[0], re.MULTILINE))
        deb = scratch / f"{name}.deb"
        with urllib.request.urlopen(f"{self._mirror}/{fields['Filename']}", timeout=120) as response:
            content = response.read()
        if hashlib.sha256(content).hexdigest() != fields["SHA256"]:
            raise OSError("the download has the wrong checksum")
        deb.write_bytes(content)
        return deb
