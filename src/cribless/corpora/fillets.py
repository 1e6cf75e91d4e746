"""The acted dialogue of the game Fish Fillets NG, in Czech and Dutch."""

import re
from collections.abc import Iterator
from pathlib import Path

from cribless.corpora.debian import Packages
from cribless.corpora.prompt import Prompt
from cribless.text.textfile import read_lines

_GAME = "usr/share/games/fillets-ng"
_CALL = re.compile(r'dialog(Id|Str)\(\s*"((?:[^"\\]|\\.)*)"')


def _dialogue(level: Path, language: str) -> dict[str, str]:
    lines, clip = {}, ""
    for script in sorted(level.glob(f"*dialogs_{language}.lua")):
        for call, argument in _CALL.findall("\n".join(read_lines(script))):
            if call == "Id":
                clip = argument
            else:
                lines[clip] = re.sub(r"\\(.)", lambda found: " " if found[1] == "n" else found[1], argument)
    return lines


def prompts(packages: Packages, language: str) -> Iterator[Prompt]:
    """Named `<level>/<clip>`. The two fish are speakers `m` and `v`; the bit parts share a third."""
    scripts = packages["fillets-ng-data"] / _GAME / "script"
    for level in sorted((packages[f"fillets-ng-data-{language}"] / _GAME / "sound").iterdir()):
        lines = _dialogue(scripts / level.name, language)
        for path in sorted(level.glob(f"**/{language}/*.ogg")):
            role = next((part for part in path.stem.split("-") if part in ("m", "v")), "other")
            yield Prompt(f"{level.name}/{path.stem}", path, role, language, lines.get(path.stem, ""))
