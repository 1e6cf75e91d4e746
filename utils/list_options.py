#!/usr/bin/env python3
"""Rewrites the table of the main job's options in docs/commands.md, from cribless/pipeline/options.py."""

import re
from pathlib import Path

from cribless.errors import InputError
from cribless.jobs import tool
from cribless.jobs.options import Option, declared
from cribless.pipeline.options import Options

PAGE = Path(__file__).resolve().parent.parent / "docs/commands.md"
BEGIN, END = "<!-- utils/list_options.py writes this table. -->", "<!-- The table ends here. -->"


def _link(found: re.Match[str]) -> str:
    title = PAGE.with_name(found[1]).read_text("utf-8").partition("\n")[0].removeprefix("# ")
    return f"see [{title}]({found[1]})"


def row(option: Option) -> str:
    """An option's line of the table. A page that its help names becomes a link, under the page's title."""
    choices = f" ({' or '.join(f'`{choice}`' for choice in option.choices)})" if option.choices else ""
    default = f"`{option.shown_default}`" if option.shown_default else ""
    escaped = re.sub(r"[\\`*_<\[|]", r"\\\g<0>", option.meaning)
    meaning = re.sub(r"see docs/([a-z-]+\.md)", _link, escaped)
    return f"| `{option.flag}`{choices} | {default} | {meaning} |"


def with_table(page: str) -> str:
    """The page's text, with the table of today's options between its two markers."""
    before, _, rest = page.partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        raise InputError(f"{PAGE} lacks a marker. Put {BEGIN} before the table, and {END} after it.")
    table = ["| Option | Default | Meaning |", "|---|---|---|", *map(row, declared(Options))]
    return "\n".join([before + BEGIN, "", *table, "", END + after])


def main() -> None:
    tool.Parser(__doc__).parse_args()
    PAGE.write_text(with_table(PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    tool.run(main)
