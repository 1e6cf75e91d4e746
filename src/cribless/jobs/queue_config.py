"""Kaldi's files like conf/slurm.conf, which turn a job's options into a command that submits it."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from cribless.errors import InputError


def submit_command(path: Path, options: Mapping[str, str]) -> list[str]:
    """`options` are as on the command line. A line for one value wins over the line for `*`."""
    if not path.is_file():
        raise InputError(f"there is no file {path}. Give --config one like conf/slurm.conf.")
    command: list[str] = []
    rules: dict[tuple[str, str], list[str]] = {}
    values: dict[str, str] = {}
    raw = path.read_bytes()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    for number, line in enumerate(text.splitlines(), 1):
        try:
            match shlex.split(line, comments=True):
                case []:
                    pass
                case ["command", *words] if words:
                    command = words
                case ["option", setting, *words] if found := re.fullmatch(r"([\w-]+)=(.+)", setting):
                    rules[found[1].replace("-", "_"), found[2]] = words
                case ["default", setting] if found := re.fullmatch(r"([\w-]+)=(.+)", setting):
                    values[found[1].replace("-", "_")] = found[2]
                case _:
                    raise ValueError
        except ValueError:
            raise InputError(
                f"{path}, line {number}: write 'command sbatch ...', 'option name=value ...' or "
                "'default name=value'."
            ) from None
    if not command:
        raise InputError(f"{path} has no command. Add the line 'command sbatch'.")
    values |= {flag[2:].replace("-", "_"): value for flag, value in options.items()}
    for name, value in values.items():
        if (rule := rules.get((name, value), rules.get((name, "*")))) is None:
            flag = f"--{name.replace('_', '-')} {value}"
            raise InputError(f"{path} has no line for {flag}. Add 'option {name}=* ...', or drop the option.")
        command += [word.replace("$0", value) for word in rule]
    return command
