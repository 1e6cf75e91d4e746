"""The repository's indexes match what is in it."""

import re
from collections import Counter

from helpers import ROOT


def test_the_index_lists_each_tool_once_and_marks_those_that_the_commands_page_names():
    index = (ROOT / "local/README.md").read_text()
    assert Counter(re.findall(r"`(\w+\.py)`", index)) == Counter(p.name for p in ROOT.glob("local/*.py"))
    documented = re.findall(r"`local/(\w+\.py)", (ROOT / "docs/commands.md").read_text())
    assert set(re.findall(r"\*\*`(\w+\.py)`\*\*", index)) == set(documented)


def test_every_file_that_the_architecture_page_names_exists():
    named = re.findall(r"`([\w/]+\.(?:py|sh))`", (ROOT / "docs/architecture.md").read_text())
    missing = [
        name for name in named if not (ROOT / name).exists() and not (ROOT / "src/cribless" / name).exists()
    ]
    assert len(named) > 30 and not missing
