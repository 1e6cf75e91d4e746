"""Files of a shell's `name=value` lines. They are read without a shell, so nothing in them runs.

A value may have a shell's quotes, `$VARIABLE` and `~`. A list is in brackets, and may have patterns.
`$CRIBLESS_ROOT` is the folder of the recipes, even where no shell has set it.
"""

import glob
import os
import re
import shlex
from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path

from cribless.environment import recipes
from cribless.errors import InputError

_PIECE = r"""'[^']*'|\$'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\\.|[^\s'"\\();&|<>`]"""
_WORD = rf"(?:{_PIECE})++"
_BETWEEN = r"(?:\s|\\\n|#.*+)*+"
_SETTING = re.compile(
    rf"(?:export[ \t]+)?(?P<name>[A-Za-z_]\w*)(?P<adds>\+?)="
    rf"(?:\((?P<list>(?:{_BETWEEN}{_WORD})*{_BETWEEN})\)|(?P<word>{_WORD})?)[ \t]*(?:;|(?=#|\n|\Z))"
)
_EXPANDED = r"\$(?:\{(\w+)\}|(\w+))"


def _unquoted(word: str, known: Mapping[str, str]) -> str:
    """Raises ValueError for what only a shell could work out."""

    def expanded(found: re.Match[str]) -> str:
        if found[0] in ("`", "$(", "${"):
            raise ValueError
        return found[0][1:] if found[0][0] == "\\" else known.get(found[1] or found[2], "")

    def piece(found: re.Match[str]) -> str:
        text = found[0]
        if text.startswith("$'"):  # As printf %q writes bytes.
            return os.fsdecode(os.fsencode(text[2:-1]).decode("unicode_escape").encode("latin-1"))
        if text[0] == '"':
            return re.sub(rf'\\[$`"\\]|{_EXPANDED}|`|\$[({{]', expanded, text[1:-1])
        return text[1:-1] if text[0] == "'" else expanded(found) if len(text) > 1 else text

    plain = re.sub(rf"{_EXPANDED}|\$\{{|{_PIECE}", piece, word)
    return os.path.expanduser(plain) if word.startswith("~") else plain  # noqa: PTH111  # It may be no path.


def _listed(text: str, known: Mapping[str, str]) -> Iterator[str]:
    for word in filter(None, re.findall(rf"#.*|\\\n|({_WORD})", text)):
        is_pattern = re.search(r"[*?[]", re.sub(r"""'[^']*'|"[^"]*"|\\.""", "", word))
        plain = _unquoted(word, known)
        yield from (sorted(glob.glob(plain)) if is_pattern else None) or [plain]  # noqa: PTH207


def read_settings(path: Path, names: Container[str] | None = None) -> dict[str, list[str]]:
    """The words that each name is set to. If `names` are given, any other is refused."""
    from cribless.text.textfile import read_lines

    text, settings, place = "\n".join(read_lines(path)), dict[str, list[str]](), 0
    variables = os.environ | {"CRIBLESS_ROOT": str(recipes())}
    while (place := re.compile(_BETWEEN).match(text, place).end()) < len(text):  # type: ignore[union-attr]
        line = f"{path}, line {text.count(chr(10), 0, place) + 1}"
        known = variables | {name: " ".join(words[:1]) for name, words in settings.items()}
        try:
            if not (found := _SETTING.match(text, place)):
                raise ValueError
            words = (
                _listed(found["list"], known)
                if found["list"] is not None
                else [_unquoted(found["word"] or "", known)]
            )
            name = found["name"]
            before = settings.get(name, []) if found["adds"] else []
            is_list = found["list"] is not None
            settings[name] = [*before, *words] if is_list else ["".join([*before[:1], *words]), *before[1:]]
        except ValueError:
            raise InputError(
                f"{line}: write name=value, with quotes around a value that has spaces. No command is run."
            ) from None
        if names is not None and name not in names:
            raise InputError(f"{line}: {name} is not an option. See --help.")
        place = found.end()
    return settings


def _quoted(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + "".join(f"\\{byte:03o}" for byte in os.fsencode(word)) + "'"


def setting_line(name: str, words: Sequence[str], is_list: bool) -> str:
    """The line that `read_settings` and a shell both read as these words."""
    value = " ".join(map(_quoted, words))
    return f"{name}=({value})" if is_list else f"{name}={value}"
