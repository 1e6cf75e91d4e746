"""The documents in files, folders and archives, with a record of how each was read or why it was not."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from cribless.errors import InputError
from cribless.files import visible_files
from cribless.text.documents import Choices, archived_document, is_document, parse_document
from cribless.text.encodings import NotText
from cribless.text.formats.account import account
from cribless.text.formats.document import Document, Taken, listed
from cribless.text.textfile import read_packed
from cribless.text.unpack import Allowance, Archive, decompress, is_tar, is_zip

log = logging.getLogger(__name__)

MAX_DEPTH = 3  # Of archives within archives.
_ASSETS = {".css", ".js", ".mjs", ".svg", ".map", ".download"}  # What a browser saves beside a page.
# What Paratext, Toolbox and ELAN keep beside the text, in forms that could pass for it.
_SETTINGS = {".vrs", ".sty", ".lds", ".ssf", ".typ", ".lng", ".prj", ".pfsx", ".ini"}
_BACKUP = re.compile(r".*(\.eaf\.\d+|\.bak|~)", re.IGNORECASE)
_Files = dict[PurePosixPath, Callable[[], bytes]]  # Each file of a folder or an archive, and how to read it.


def is_backup(name: str) -> bool:
    """Whether a file is named as editors name an older copy."""
    return bool(_BACKUP.fullmatch(name))


def _why_skipped(name: PurePosixPath, files: _Files) -> str:
    """Why a file is no text whatever it holds. Browsers put the parts of x.html in a folder like x_files."""
    page = re.sub(r"[-_.]\w+$", "", name.parent.name)
    is_beside = any(name.parent.parent / f"{page}{suffix}" in files for suffix in (".html", ".htm"))
    if name.suffix.lower() in _ASSETS or (page != name.parent.name and is_beside):
        return "a part of a saved web page"
    if name.suffix.lower() in _SETTINGS:
        return "a program's settings"
    return "a backup copy" if is_backup(name.name) else ""


@dataclass
class Collection:
    """Reads the documents of several paths. `unread` has each file that was left out, with the reason."""

    choices: Choices = field(default_factory=Choices)
    unread: list[tuple[str, str]] = field(default_factory=list)
    taken: list[Taken] = field(default_factory=list)

    def documents(self, path: Path, encoding: str | None = None) -> Iterator[tuple[str, Document]]:
        """Each document of a file, a folder or an archive, with its name there. A link is no second text."""
        before, count = len(self.unread), 0
        if path.is_dir():
            unique = {file.resolve(): file for file in visible_files(path)}.values()
            files: _Files = {PurePosixPath(f.relative_to(path)): partial(read_packed, f) for f in unique}
            found = self._of_files(files, path, PurePosixPath(), encoding, None, 0)
        else:
            found = self._of_content(read_packed(path), path, PurePosixPath(path.name), encoding, None, 0)
        try:
            for name, document in found:
                self.taken += document.taken
                count += 1
                yield name, document
        except NotText as fault:
            self._check_choices(path, str(fault))
            raise
        if unread := self.unread[before:]:
            if not count:
                self._check_choices(path, unread[0][1])
                raise InputError(f"{path} holds no words that can be read. {unread[0][0]}: {unread[0][1]}.")
            names = listed((name for name, _ in unread), 10)
            log.warning("%s: left out %d files that are not plain text: %s", path, len(unread), names)

    def _of_files(
        self,
        files: _Files,
        path: Path,
        above: PurePosixPath,
        encoding: str | None,
        allowance: Allowance | None,
        depth: int,
    ) -> Iterator[tuple[str, Document]]:
        for name, read in files.items():
            try:
                if why := _why_skipped(name, files):
                    raise NotText(why)
                yield from self._of_content(read(), path / name, above / name, encoding, allowance, depth)
            except NotText as fault:
                self.unread.append((_shown_name(above / name), fault.reason(path / name)))

    def _of_content(
        self,
        raw: bytes,
        path: Path,
        name: PurePosixPath,
        encoding: str | None,
        allowance: Allowance | None,
        depth: int,
    ) -> Iterator[tuple[str, Document]]:
        allowance = allowance or Allowance(path, len(raw))
        raw = decompress(raw, path, allowance)
        if not is_zip(raw) and not is_tar(raw):
            yield _shown_name(name), parse_document(raw, path, encoding, self.choices, allowance)
        elif is_document(archive := Archive(raw, path, allowance)):
            yield _shown_name(name), archived_document(archive, self.choices, allowance)
        elif depth == MAX_DEPTH:
            raise InputError(f"{path} lies within {MAX_DEPTH} other archives, which is the limit. Unpack it.")
        else:
            files: _Files = {
                member: partial(archive.read, stored)
                for stored in archive.names
                if (member := PurePosixPath(stored.lstrip("/"))).parts
                and not any(part.startswith((".", "__MACOSX")) and part != ".." for part in member.parts)
            }
            yield from self._of_files(files, path, name, encoding, allowance, depth + 1)

    def _check_choices(self, where: Path | str, fault: str = "") -> None:
        """Refuse a name that matched nothing. After a fault, only an option that it blames is checked."""
        for picker in (self.choices.tiers, self.choices.columns):
            if not fault or f"{picker.option} names" in fault:
                picker.check(str(where))

    def finish(self, paths: Sequence[Path]) -> None:
        """Refuse a choice of tier or column that matched nothing in the paths, and log what was taken."""
        self._check_choices(" and ".join(map(str, paths)))
        for line in account(self.taken):
            log.info("%s", line)


def _shown_name(name: PurePosixPath) -> str:
    return os.fsencode(name).decode(errors="replace")
