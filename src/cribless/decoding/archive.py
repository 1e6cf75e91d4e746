"""OpenFst's archives, read and written one transducer at a time."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import pywrapfst as fst

from cribless.errors import InputError
from cribless.files import atomic


class Archive(Mapping[str, fst.Fst]):
    """Only the names are held. Opening reads it through once, and gives each transducer to `check`."""

    def __init__(self, path: Path, check: Callable[[str, fst.Fst], None] | None = None) -> None:
        self._held: dict[str, fst.Fst | None] = {}
        try:
            self._reader = fst.FarReader.open(str(path))
            can_seek = self._reader.far_type() == "sttable"
            for name, graph in self._reader:
                self._held[name] = None if can_seek else graph
                if check:
                    check(name, graph)
            if self._reader.error():
                raise fst.FstIOError
        except (fst.FstIOError, fst.FstOpError):
            raise InputError(
                f"{path} is missing or incomplete. Check the disk's space; make it again."
            ) from None

    def __getitem__(self, name: str) -> fst.Fst:
        held = self._held[name]
        return self._reader[name] if held is None else held

    def __contains__(self, name: object) -> bool:
        return name in self._held

    def __iter__(self) -> Iterator[str]:
        return iter(self._held)

    def __len__(self) -> int:
        return len(self._held)


@contextmanager
def writing(path: Path) -> Iterator[Callable[[str, fst.Fst], None]]:
    """A function that adds a transducer. Names must come in order."""
    names, full = [], InputError(f"Cannot write {path}. Free some space on its disk.")

    def add(name: str, graph: fst.Fst) -> None:
        names.append(name)
        try:
            writers[0][name] = graph
        except (fst.FstIOError, fst.FstOpError):
            raise full from None

    with atomic(path) as scratch:
        scratch.touch()
        writers = [fst.FarWriter.create(str(scratch))]
        yield add
        writers.clear()  # The archive is complete only once its writer is gone.
        with suppress(InputError):  # The writer seldom reports a full disk; reading does.
            if list(Archive(scratch)) == names:
                return
        raise full
