"""Options that are declared once, as the fields of a dataclass.

The field gives the option's name, default, check and help. From it come the Python tool's flag, and the
lines that utils/parse_options.sh reads for the step that runs that tool. A module of such classes must import
nothing slow, since every call of the step imports it.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import Field, field, fields
from importlib import import_module
from typing import Any, TypeVar

T = TypeVar("T")


def option(default: Any, parse: Callable[[str], Any], meaning: str) -> Any:
    """A dataclass field that is an option. With the default `()`, it may be given several times."""
    return field(default=default, metadata={"parse": parse, "meaning": meaning})


def group(kind: type) -> Any:
    """A dataclass field that holds another dataclass, whose options count as its own."""
    return field(default_factory=kind, metadata={"group": kind})


def declared(kind: type) -> Iterator[Field]:
    """The options of a dataclass and of its groups, in order."""
    for member in fields(kind):
        if "group" in member.metadata:
            yield from declared(member.metadata["group"])
        elif "parse" in member.metadata:
            yield member


def add_options(parser: argparse.ArgumentParser, kind: type) -> None:
    """Give a parser a flag for each option of the dataclass `kind`."""
    for member in declared(kind):
        is_repeated = member.default == ()
        parser.add_argument(
            f"--{member.name.replace('_', '-')}",
            type=member.metadata["parse"],
            action="append" if is_repeated else "store",
            default=[] if is_repeated else member.default,
            help=member.metadata["meaning"].replace("%", "%%"),
        )


def read_options(kind: type[T], args: argparse.Namespace) -> T:
    """Build the dataclass `kind` from what such a parser has read."""
    values = {}
    for member in fields(kind):  # type: ignore[arg-type]
        if "group" in member.metadata:
            values[member.name] = read_options(member.metadata["group"], args)
        elif "parse" in member.metadata:
            values[member.name] = getattr(args, member.name)
    return kind(**values)


def shell_lines(kind: type) -> Iterator[str]:
    """The options as a script declares its own: `name=default  # meaning`."""
    for member in declared(kind):
        default = member.default
        written = "" if default is None else str(default)
        setting = f"{member.name}={written.lower() if isinstance(default, bool) else written}"
        yield f"{setting:23}  # {member.metadata['meaning']}"


if __name__ == "__main__":
    module, _, name = sys.argv[1].rpartition(".")
    print(*shell_lines(getattr(import_module(module), name)), sep="\n")
