"""Making a command of a function, whose parameters declare its options.

As a program, it takes the command's name, `module:function`, and the command's own words.
"""

import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from cribless import progress
from cribless.environment import imported, leave
from cribless.jobs import options, tool


def call(function: Callable[..., Any], name: str, words: Sequence[str]) -> None:
    """Call the function as a command line asks, showing its progress; or print its help."""
    if options.asks_for_help(words):
        print(options.usage(function, name))
        return
    given, others = options.read_flags(function, words)
    keywords, arguments = options.keywords(function, given), options.arguments(function, others)
    with (
        progress.shown_by(progress.Display()),
        keywords["jobs"].session() if "jobs" in keywords else nullcontext(),
    ):
        function(*arguments, **keywords)


def run(function: Callable[..., Any]) -> None:
    """Be the tool that calls this function."""
    tool.run(lambda: call(function, Path(sys.argv[0]).name, sys.argv[1:]))


if __name__ == "__main__":
    tool.run(lambda: call(imported(sys.argv[2]), sys.argv[1], sys.argv[3:]), Path(sys.argv[1]).name)
    leave()
