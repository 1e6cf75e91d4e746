"""The released names that have since moved. Programs and copied recipes that import them keep working.

To move or rename anything public, add a row here. `install` makes the import system follow the tables.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

# Each old module, and the one that it is now. All are below `cribless`.
MODULES = {
    "acoustic.team": "acoustic.distributed",
    "data.audio": "audio.reading",
    "data.augment": "audio.augment",
    "data.documents": "text.documents",
    "data.encodings": "text.encodings",
    "data.languages": "text.languages",
    "data.marks": "text.marks",
    "data.normalise": "text.normalise",
    "data.segment": "audio.segment",
    "data.sentences": "text.sentences",
    "data.sheet": "text.sheet",
    "data.subtitles": "text.subtitles",
    "data.table": "text.table",
    "data.textfile": "text.textfile",
    "data.vad": "audio.vad",
    "data.webpages": "text.webpages",
    "data.wild": "text.sifting",
    "data.words": "text.words",
    "report.intake": "report.inputs",
}

# By today's module: each old name in it, and the name that it has now.
NAMES = {
    "acoustic.distributed": {
        "is_leader": "is_rank_zero",
        "joined": "process_group",
        "leaders": "broadcast",
        "share": "shard",
        "size": "world_size",
        "summed": "all_reduce",
        "synchronised": "data_parallel",
    },
    "data.clips": {"Intake": "Inventory", "listen": "cut_utterances"},
    "decipher.schedule": {
        "TOGETHER": "RESTARTS_PER_PASS",
        "finalists": "best_restarts",
        "first_heat": "start_restarts",
    },
}


class _Moved(Loader):
    """Puts today's module in the old one's place, so that both names give the same object."""

    def __init__(self, target: str) -> None:
        self._target = target

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._target)


class _WithOldNames(Loader):
    """Loads a module as usual, and then adds its old names."""

    def __init__(self, usual: Loader, names: dict[str, str]) -> None:
        self._usual, self._names = usual, names

    def exec_module(self, module: ModuleType) -> None:
        self._usual.exec_module(module)
        for old, new in self._names.items():
            setattr(module, old, getattr(module, new))


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != "cribless":
            return None
        if name in MODULES:
            return ModuleSpec(fullname, _Moved(f"cribless.{MODULES[name]}"))
        if name in NAMES and (spec := PathFinder.find_spec(fullname, path)) and spec.loader:
            spec.loader = _WithOldNames(spec.loader, NAMES[name])
            return spec
        return None


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
