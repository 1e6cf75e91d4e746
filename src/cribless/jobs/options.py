"""Options that are declared once, as a function's keyword parameters or a dataclass's fields.

`epochs: Annotated[Count, "in each round"] = 3` gives the name, the check, the help and the default. From it
come the flag, the line of a `--config` file, `--help` and the keyword in Python. A parameter whose type is a
dataclass brings that class's options. Flags follow Kaldi's conventions.
"""

import argparse
import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from cribless.environment import own_recipes, recipes
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.jobs.settings import read_settings

Count = Annotated[int, tool.count]
Positive = Annotated[float, tool.positive]
Fraction = Annotated[float, tool.fraction]

_PARSERS: dict[type, Callable[[str], Any]] = {bool: tool.boolean, int: tool.whole, float: tool.weight}
_TAKES: dict[Callable[[str], Any], str] = {
    tool.boolean: "true or false",
    tool.count: "a whole number of at least 1",
    tool.whole: "a whole number",
    tool.positive: "a number above 0",
    tool.weight: "a number",
    tool.fraction: "a number of at least 0 and below 1",
    tool.device: tool.DEVICE_NAMES,
}
_CONFIG = "a file of name=value lines, with _ for -. Flags win over it"


@dataclass(frozen=True)
class Option:
    """A declared option. One that `is_repeated` keeps all its values, and any other keeps its last."""

    name: str
    default: Any
    meaning: str
    parse: Callable[[str], Any]
    choices: tuple[str, ...]
    is_repeated: bool

    @classmethod
    def of(cls, parameter: inspect.Parameter) -> "Option":
        """Read a parameter whose annotation ends in its help."""
        kind, *notes, meaning = get_args(parameter.annotation)
        if is_repeated := get_origin(kind) is Sequence:
            (kind,) = get_args(kind)
        if get_origin(kind) in (Union, UnionType):
            (kind,) = set(get_args(kind)) - {NoneType}
        if get_origin(kind) is Annotated:
            kind, *notes = get_args(kind)
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        parse = notes[0] if notes else str if choices else _PARSERS.get(kind, kind)
        return cls(parameter.name, parameter.default, meaning, parse, choices, is_repeated)

    @property
    def flag(self) -> str:
        """Its name on a command line."""
        return f"--{self.name.replace('_', '-')}"

    @property
    def shown_default(self) -> str:
        """The default as a user would type it, or "" if the help has to describe it."""
        return "".join(words_of(self.default)) if isinstance(self.default, int | float | str) else ""

    def value(self, words: Sequence[str]) -> Any:
        """Parse what was given. An empty word counts for nothing, and with no other the result is None."""
        values = []
        for word in filter(None, words if self.is_repeated else words[-1:]):
            try:
                if self.choices and word not in self.choices:
                    raise ValueError
                values.append(self.parse(word))
            except (ValueError, argparse.ArgumentTypeError):
                takes = " or ".join(self.choices) or _TAKES.get(self.parse, "a number")
                raise InputError(f"{self.flag} takes {takes}, not '{word}'.") from None
        return None if not values else tuple(values) if self.is_repeated else values[0]


def words_of(value: object) -> list[str]:
    """An option's value as the words that give it."""
    if isinstance(value, list | tuple):
        return [word for part in value for word in words_of(part)]
    if isinstance(value, bool):
        return [str(value).lower()]
    return [] if value is None else [os.fspath(value) if isinstance(value, os.PathLike) else str(value)]


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _is_option(parameter: inspect.Parameter) -> bool:
    return get_origin(parameter.annotation) is Annotated and isinstance(
        get_args(parameter.annotation)[-1], str
    )


def declared(function: Callable[..., Any]) -> Iterator[Option]:
    """The options of a function or a dataclass, and of the dataclasses among its parameters, in order."""
    for parameter in _parameters(function):
        if _is_option(parameter):
            yield Option.of(parameter)
        elif is_dataclass(parameter.annotation):
            yield from declared(parameter.annotation)  # type: ignore[arg-type]


def keywords(function: Callable[..., Any], given: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """The keyword arguments for the words given to each option. Names that are no option are passed over."""
    found = {}
    for parameter in _parameters(function):
        if _is_option(parameter):
            if (value := Option.of(parameter).value(given.get(parameter.name, ()))) is not None:
                found[parameter.name] = value
        elif is_dataclass(kind := parameter.annotation) and isinstance(kind, type):
            found[parameter.name] = kind(**keywords(kind, given))
    return found


def values_of(options: object) -> dict[str, Any]:
    """Every option's value in a dataclass and in those that it holds, by name."""
    found = {}
    for parameter in _parameters(type(options)):
        if _is_option(parameter):
            found[parameter.name] = getattr(options, parameter.name)
        elif is_dataclass(parameter.annotation):
            found |= values_of(getattr(options, parameter.name))
    return found


def _read_config(function: Callable[..., Any], path: Path) -> dict[str, list[str]]:
    """The words that a `--config` file gives to each of the function's options.

    A path such as conf/fast.conf that names nothing here is looked for in the recipes.
    """
    shipped = [recipes() / path, own_recipes() / path] if path.parent == Path("conf") else []
    if not (found := next((file for file in (path, *shipped) if file.is_file()), None)):
        raise InputError(f"there is no file {path}. Check the path after --config.")
    return read_settings(found, {option.name for option in declared(function)})


def given_by(function: Callable[..., Any], values: Mapping[str, object]) -> dict[str, list[str]]:
    """The words that these values give to each option, over those of the file that `config` may name."""
    given = {name: words_of(value) for name, value in values.items()}
    config = "".join(given.pop("config", [])[-1:])
    if unknown := given.keys() - {option.name for option in declared(function)}:
        raise InputError(f"{min(unknown)} is not an option. See docs/commands.md.")
    return (_read_config(function, Path(config)) if config else {}) | given


def configured(
    function: Callable[..., Any], config: Path | None, values: Mapping[str, object]
) -> dict[str, Any]:
    """The keyword arguments for a `--config` file, if there is one, and for the values that win over it."""
    return keywords(function, given_by(function, {**values, "config": config}))


def read_flags(function: Callable[..., Any], words: Sequence[str]) -> tuple[dict[str, list[str]], list[str]]:
    """The words that a command line gives to each option, its `--config` file's included; and the others.

    Options end at `--`; and at the first other word, if the function takes any text as its last arguments.
    """
    names = {option.name for option in declared(function)}
    takes_text = any(p.kind is p.VAR_POSITIONAL and p.annotation is str for p in _parameters(function))
    given, others, rest = dict[str, list[str]](), list[str](), iter(words)
    for word in rest:
        if word == "--" or not word.startswith("--"):
            others += [word] * (word != "--") + (list(rest) if word == "--" or takes_text else [])
            continue
        flag, has_value, value = word.partition("=")
        if (name := flag[2:].replace("-", "_")) not in names | {"config"}:
            raise InputError(f"{flag} is not an option. See --help.")
        if (found := value if has_value else next(rest, None)) is None:
            raise InputError(f"{flag} needs a value. See --help.")
        given.setdefault(name, []).append(found)
    return given_by(function, given), others


def _arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return [p for p in _parameters(function) if p.kind is not p.KEYWORD_ONLY]


def _shown_arguments(function: Callable[..., Any]) -> str:
    def shown(parameter: inspect.Parameter) -> str:
        is_many = parameter.kind is parameter.VAR_POSITIONAL or get_origin(parameter.annotation) is Sequence
        return f"<{parameter.name.replace('_', '-')}>{'...' * is_many}"

    return " ".join(map(shown, _arguments(function)))


def arguments(function: Callable[..., Any], words: Sequence[str]) -> list[Any]:
    """The function's positional arguments. A sequence takes all the words that the others leave."""
    wanted = _arguments(function)
    fixed = [p for p in wanted if p.kind is not p.VAR_POSITIONAL]
    has_many = len(fixed) < len(wanted) or any(get_origin(p.annotation) is Sequence for p in fixed)
    if (spare := len(words) - len(fixed)) < 0 or (spare and not has_many):
        raise InputError(f"give {_shown_arguments(function)} after the options. See --help.")
    found, rest = list[Any](), iter(words)
    for parameter in fixed:
        is_many = get_origin(parameter.annotation) is Sequence
        found.append([Path(next(rest)) for _ in range(spare + 1)] if is_many else Path(next(rest)))
    return [*found, *rest]


def usage(function: Callable[..., Any], command: str, description: str | None = None) -> str:
    """What `--help` prints: the function's docstring, its arguments, and a line for each option."""
    rows = [(f"{o.flag} {o.shown_default}", o.meaning) for o in declared(function)] + [("--config", _CONFIG)]
    width = min(28, max(len(flag) for flag, _ in rows))
    head = [
        f"Usage: {command} [options] {_shown_arguments(function)}".rstrip(),
        "",
        description or inspect.getdoc(function) or "",
    ]
    return "\n".join([*head, "", *(f"  {flag:{width}}  {meaning}" for flag, meaning in rows)])


def asks_for_help(words: Sequence[str]) -> bool:
    """Whether a command line has `--help` or `-h` before any `--`."""
    return not {"--help", "-h"}.isdisjoint(words[: words.index("--")] if "--" in words else words)
