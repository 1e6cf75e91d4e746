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
from functools import cache, cached_property
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from typing import NamedTuple

import zstandard

from cribless.corpora.archives import extract
from cribless.errors import InputError
from cribless.files import cache_dir, file_digest

log = logging.getLogger(__name__)

MIRROR = "https://deb.debian.org/debian"
SUITE = "bookworm"
# Where a pinned version goes when the mirror drops it: with a point release, and at the suite's end of life.
_ARCHIVES = (
    "https://snapshot.debian.org/archive/debian/20261224T000000Z",
    "https://archive.debian.org/debian",
)
_DOWNLOAD_ERRORS = (OSError, ValueError, HTTPException, lzma.LZMAError)


class Pin(NamedTuple):
    """One version of a package, with its path on a mirror and its SHA-256 sum."""

    version: str
    filename: str
    digest: str


@cache
def pins() -> dict[str, Pin]:
    """The packages that the published figures rest on, by name."""
    rows = map(str.split, Path(__file__).with_name("debian_packages.tsv").read_text().splitlines())
    return {name: Pin(*rest) for name, *rest in rows}


def unpack(deb: Path, target: Path) -> None:
    """A .deb is an `ar` archive: 8 bytes of magic, then members with headers of 60 bytes."""
    with deb.open("rb") as file:
        if file.read(8) == b"!<arch>\n":
            while len(header := file.read(60)) == 60:
                size = int(header[48:58])
                content = file.read(size + size % 2)[:size]
                if header.startswith(b"data.tar"):
                    if header.startswith(b"data.tar.zst"):  # Ubuntu's choice, which tarfile cannot read.
                        content = zstandard.ZstdDecompressor().decompressobj().decompress(content)
                    extract(io.BytesIO(content), target)
                    return
    raise ValueError("no data in the package")


class Packages:
    """Takes each package from `deb_dir` if one is given; else from apt, the mirror or Debian's archives.

    A package among the `pins` comes in that version. CRIBLESS_MIRROR lists sites to use in place of Debian's.
    """

    def __init__(self, deb_dir: Path | None = None) -> None:
        self._deb_dir = deb_dir
        self._root = cache_dir() / "debian"
        self._indexes: dict[str, str] = {}
        self._sites = os.environ.get("CRIBLESS_MIRROR", "").split() or [MIRROR, *_ARCHIVES]

    def __getitem__(self, name: str) -> Path:
        """The folder that holds the package's files, as they would lie under `/`."""
        pin = pins().get(name)
        # Unless a package is known to be the pinned one, it is kept apart from that.
        target = self._root / "unpacked" / (f"{name}_{pin.digest[:12]}" if pin else name)
        if pin and self._deb_dir and not target.exists() and not self._pinned_in_folder(name, pin):
            log.warning(
                "%s lacks version %s of %s, so figures may differ from the published ones",
                self._deb_dir,
                pin.version,
                name,
            )
            target = target.with_name(name)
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
                    zstandard.ZstdError,
                ):
                    raise InputError(f"{deb} is damaged or cut off. Download it again.") from None
                if not target.exists():  # Another run may share the cache.
                    Path(folder, "files").rename(target)
        return target

    def _pinned_in_folder(self, name: str, pin: Pin | None) -> Path | None:
        debs = self._deb_dir.glob(f"{name}_*.deb") if self._deb_dir and pin else ()
        return next((deb for deb in debs if pin and file_digest(deb) == pin.digest), None)

    def _find(self, name: str, scratch: Path) -> Path:
        pin = pins().get(name)
        if self._deb_dir:
            if found := sorted(self._deb_dir.glob(f"{name}_*.deb")):
                return self._pinned_in_folder(name, pin) or found[-1]
            raise InputError(f"{self._deb_dir} has no {name}_*.deb. Put it there, or leave out --deb-dir.")
        log.info("Fetching %s", name)
        if self._apt_is_ready and self._apt(scratch, "download", f"{name}={pin.version}" if pin else name):
            deb = next(scratch.glob("*.deb"))
            if not pin or file_digest(deb) == pin.digest:
                return deb
        reasons = []
        for site in self._sites:
            try:
                return self._download(site, pin or self._listed(site, name), scratch / f"{name}.deb")
            except _DOWNLOAD_ERRORS as error:
                reasons.append(
                    f"{site}: {'the download was cut off' if isinstance(error, IncompleteRead) else error}"
                )
        raise InputError(
            f"Cannot fetch {name} from {'; nor from '.join(reasons)}. Check the network and run the command "
            "again, or put the package in a folder and pass --deb-dir."
        )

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

    def _listed(self, site: str, name: str) -> Pin:
        """The version of a package that a site has now."""
        if site not in self._indexes:
            with urllib.request.urlopen(
                f"{site}/dists/{SUITE}/main/binary-amd64/Packages.xz", timeout=120
            ) as response:
                self._indexes[site] = "\n" + lzma.decompress(response.read()).decode()
        _, listed, rest = self._indexes[site].partition(f"\nPackage: {name}\n")
        if not listed:
            raise OSError(f"it is not in {SUITE}")
        fields = dict(re.findall(r"^(\w+): (.*)$", rest.partition("\n\n")[0], re.MULTILINE))
        return Pin(fields.get("Version", ""), fields["Filename"], fields["SHA256"])

    @staticmethod
    def _download(site: str, pin: Pin, deb: Path) -> Path:
        with urllib.request.urlopen(f"{site}/{pin.filename}", timeout=120) as response:
            content = response.read()
        if hashlib.sha256(content).hexdigest() != pin.digest:
            raise OSError("the download has the wrong checksum")
        deb.write_bytes(content)
        return deb
