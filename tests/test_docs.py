"""The pages have today's options, and name no page, heading or script that is gone."""

import re
import runpy

import pytest
from helpers import ROOT

from cribless.errors import InputError
from cribless.jobs.options import Option

PAGES = [
    path
    for pattern in ("*.md", "docs/*.md", "egs/*/*.md", "local/*.md", "steps/*.md")
    for path in sorted(ROOT.glob(pattern))
]


@pytest.fixture(scope="module")
def lister():
    return runpy.run_path(str(ROOT / "utils/list_options.py"))


def test_the_table_of_options_is_up_to_date(lister):
    page = (ROOT / "docs/commands.md").read_text("utf-8")
    assert lister["with_table"](page) == page, "Run utils/list_options.py."


def test_a_row_escapes_its_help_and_links_the_page_that_it_names(lister):
    option = Option("my_tier", "a", "as in tx@*|<b>: see docs/inputs.md", str, ("a", "b"), False)
    assert (
        lister["row"](option)
        == r"| `--my-tier` (`a` or `b`) | `a` | as in tx@\*\|\<b>: see [Inputs](inputs.md) |"
    )


def test_a_page_without_its_last_marker_is_refused(lister):
    with pytest.raises(InputError, match="lacks a marker"):
        lister["with_table"](f"{lister['BEGIN']}\nThe rest of the page.")


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {path}#{anchor}")
    assert not broken


def test_every_script_that_a_page_names_exists():
    missing = []
    for page in PAGES:
        text = page.read_text("utf-8")
        if page.name == "kaldi.md":  # The first column of a table there has Kaldi's own scripts.
            text = re.sub(r"(?m)^\|[^|\n]*", "", text)
        for name in re.findall(
            r"(?<![\w/])(?:steps|local|utils|benchmarks|egs|tests)/[\w/]+\.(?:sh|py)", text
        ):
            if not any((folder / name).exists() for folder in (ROOT, ROOT / "src/cribless", page.parent)):
                missing.append(f"{page.relative_to(ROOT)}: {name}")
    assert not missing
