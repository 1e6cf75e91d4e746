"""Builds a speech recogniser from recordings and unrelated text, with no transcripts.

  cribless run --audio DIR --text FILE --work-dir W    train on your own language
  cribless run                                         the Czech demo, in work/demo
  cribless transcribe <model> <audio> <out>            transcribe more recordings
  cribless align <model> <audio> <transcripts> <out>   time the words of your own transcripts
  cribless search <out> <term>...                      find words and phrases in transcripts
  cribless init <dir>                                  copy the recipes out, to edit them
  cribless doctor                                      print what a bug report needs

Each command takes --help.
"""

import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from cribless.doctor import examine
from cribless.errors import InputError
from cribless.files import atomic, visible_files, write_lines
from cribless.jobs import tool

_SCRIPTS = {
    "run": "run.sh",
    "transcribe": "steps/transcribe.sh",
    "align": "steps/align_transcripts.sh",
    "search": "steps/search.sh",
}
_RECIPES = ("run.sh", "path.sh", "cmd.sh", "conf", "steps", "local", "utils", "egs", "models", "docs")


def _recipes() -> Path:
    """Inside an installed package; or the clone, for an editable install."""
    package = Path(__file__).resolve().parent
    return package / "recipes" if (package / "recipes").is_dir() else package.parent.parent


def _run(command: str, arguments: list[str]) -> None:
    script = _recipes() / _SCRIPTS[command]
    environment = os.environ | {"CRIBLESS_PYTHON": sys.executable, "CRIBLESS_COMMAND": f"cribless {command}"}
    if {"--help", "-h"} & set(arguments):
        usage = subprocess.run(["bash", script, "--help"], capture_output=True, text=True, check=True).stdout
        for name, path in _SCRIPTS.items():
            usage = re.sub(rf"(\./)?{re.escape(path)}", f"cribless {name}", usage)
        print(usage, end="")
    else:
        os.execvpe("bash", ["bash", str(script), *arguments], environment)


def _init(arguments: list[str]) -> None:
    parser = tool.Parser(
        "Copies the recipes into a folder, where ./run.sh uses this installation of cribless."
    )
    parser.prog = "cribless init"
    parser.add_paths("dir")
    folder, root = parser.parse_args(arguments).dir, _recipes()
    sources = [
        file
        for name in _RECIPES
        for file in (visible_files(root / name) if "." not in name else [root / name])
    ]
    copies = {folder / file.relative_to(root): file for file in sources if "__pycache__" not in file.parts}
    if taken := next((copy for copy in copies if copy.exists()), None):
        raise InputError(f"{taken} exists, and init overwrites nothing. Choose a new folder.")
    for copy, source in copies.items():
        with atomic(copy) as scratch:
            scratch.write_bytes(source.read_bytes())
            scratch.chmod(source.stat().st_mode | 0o200)
    write_lines(folder / ".python", [sys.executable])
    print(f"The recipes are in {folder}. Edit run.sh and conf/ there, and run ./run.sh --help.")


def _doctor(arguments: list[str]) -> None:
    parser = tool.Parser(
        "Prints the versions, the device and the caches, and whether the encoder is downloaded."
    )
    parser.prog = "cribless doctor"
    parser.add_argument(
        "model", type=Path, nargs="?", help="whose encoder to look for; by default, a new run's"
    )
    model, is_well = parser.parse_args(arguments).model or _recipes() / "models/multilingual", True
    for heading, finding, is_good in examine(model):
        print(f"{heading + ':':17}{finding}", flush=True)
        is_well &= is_good
    if not is_well:
        raise InputError("what is marked FAILED does not work. See docs/install.md.")


def _dispatch() -> None:
    command, *arguments = sys.argv[1:] or ["--help"]
    if command in _SCRIPTS:
        _run(command, arguments)
    elif command == "init":
        _init(arguments)
    elif command == "doctor":
        _doctor(arguments)
    elif command == "--version":
        print("cribless", version("cribless"))
    elif command in ("--help", "-h"):
        print(__doc__, end="")
    else:
        raise InputError(f"'{command}' is not a command. Choose {', '.join(_SCRIPTS)}, doctor or init.")


def main() -> None:
    # A conda environment has a newer bash than the system's, whether or not it is active.
    if (own := Path(sys.prefix, "bin/bash")).exists():
        os.environ["PATH"] = f"{own.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    tool.run(_dispatch)
