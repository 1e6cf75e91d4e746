"""Builds a speech recogniser from recordings and unrelated text, with no transcripts.

  cribless run --audio DIR --text FILE --work-dir W    train on your own language
  cribless run                                         the Czech demo, in work/demo
  cribless transcribe <model> <audio> <out>            transcribe more recordings
  cribless align <model> <audio> <transcripts> <out>   time the words of your own transcripts
  cribless search <out> <term>...                      find words and phrases in transcripts
  cribless score <reference> <hypothesis>              count the errors of a transcript, against your own
  cribless init <dir>                                  make a folder in which to edit the recipe
  cribless doctor                                      print what a bug report needs

Each command takes --help.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from cribless.environment import RECOGNISER, imported, leave, own_recipes
from cribless.errors import InputError
from cribless.files import visible_files, write_lines
from cribless.jobs import command, tool

# Each is imported only when it is called.
_FUNCTIONS = {
    "transcribe": "cribless.pipeline.recordings:transcribe",
    "align": "cribless.pipeline.recordings:align",
    "search": "cribless.pipeline.search:search",
    "score": "cribless.pipeline.scoring:score",
}
_COPIED = ("run.sh", "cmd.sh", "conf")  # What a user edits. They name only what the docs show.
_LINKED = ("path.sh", "steps", "local", "utils", "egs", "models", "docs")  # So that they follow each update.


def _run(words: Sequence[str]) -> None:
    from cribless.pipeline.shell import load_stages, read_options

    load_stages(options := read_options("cribless run", words))
    from cribless.pipeline.stages import run

    run(options)


def _init(words: Sequence[str]) -> None:
    parser = tool.Parser(
        "Makes a folder with your own run.sh, cmd.sh and conf, and links to the steps of this installation."
    )
    parser.prog = "cribless init"
    parser.add_paths("dir")
    folder, root = parser.parse_args(words).dir, own_recipes()
    if taken := next(
        (folder / name for name in (*_COPIED, *_LINKED) if os.path.lexists(folder / name)), None
    ):
        raise InputError(f"{taken} exists, and init overwrites nothing. Choose a new folder.")
    for source in (
        file for name in _COPIED for file in ([root / name] if "." in name else visible_files(root / name))
    ):
        (copy := folder / source.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(source.read_bytes())
        copy.chmod(source.stat().st_mode | 0o200)
    for name in _LINKED:
        (folder / name).symlink_to(root / name)
    write_lines(folder / ".python", [sys.executable])
    print(f"The recipe is in {folder}. Edit run.sh and conf/ there, and run ./run.sh --help.")


def _doctor(words: Sequence[str]) -> None:
    from cribless.doctor import examine

    parser = tool.Parser(
        "Prints the versions, the device and the caches, and whether the encoder is downloaded."
    )
    parser.prog = "cribless doctor"
    parser.add_argument(
        "model", type=Path, nargs="?", help="whose encoder to look for; by default, a new run's"
    )
    model, is_well = parser.parse_args(words).model or own_recipes() / RECOGNISER, True
    for heading, finding, is_good in examine(model):
        print(f"{heading + ':':17}{finding}", flush=True)
        is_well &= is_good
    if not is_well:
        raise InputError("what is marked FAILED does not work. See docs/install.md.")


_COMMANDS = {"run": _run, "init": _init, "doctor": _doctor}


def _dispatch(name: str, words: Sequence[str]) -> None:
    if name in _FUNCTIONS:
        command.call(imported(_FUNCTIONS[name]), f"cribless {name}", words)
    elif name in _COMMANDS:
        _COMMANDS[name](words)
    elif name == "--version":
        from importlib.metadata import version

        print("cribless", version("cribless"))
    elif name in ("--help", "-h"):
        print(__doc__, end="")
    else:
        raise InputError(f"'{name}' is not a command. Choose run, {', '.join(_FUNCTIONS)}, doctor or init.")


def main() -> None:
    """The `cribless` command."""
    if sys.getfilesystemencoding() != "utf-8":  # Names of files are UTF-8 in every table.
        os.execve(sys.executable, sys.orig_argv, os.environ | {"PYTHONUTF8": "1"})
    # A conda environment has a newer bash than the system's, for job runners and commands in a wav.scp.
    if (own := Path(sys.prefix, "bin/bash")).exists():
        os.environ["PATH"] = f"{own.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    os.environ["CRIBLESS_ROOT"] = str(own_recipes())
    name, *words = sys.argv[1:] or ["--help"]
    is_known = name in _FUNCTIONS or name in _COMMANDS
    tool.run(lambda: _dispatch(name, words), f"cribless {name}" if is_known else "cribless")
    leave()
