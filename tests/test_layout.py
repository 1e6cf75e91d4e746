"""The repository's indexes match what is in it, and its modules import one another in no circle."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

from helpers import ROOT


def test_the_index_lists_each_tool_once_and_marks_those_that_the_commands_page_names():
    index = (ROOT / "local/README.md").read_text()
    assert Counter(re.findall(r"`(\w+\.py)`", index)) == Counter(p.name for p in ROOT.glob("local/*.py"))
    documented = re.findall(r"`local/(\w+\.py)", (ROOT / "docs/commands.md").read_text())
    assert set(re.findall(r"\*\*`(\w+\.py)`\*\*", index)) == set(documented)


def test_the_index_of_the_steps_lists_each_once():
    listed = re.findall(r"`(\w+\.sh)`", (ROOT / "steps/README.md").read_text())
    assert sorted(name for name in listed if name != "run.sh") == sorted(
        p.name for p in ROOT.glob("steps/*.sh")
    )


def test_every_step_and_tool_that_a_script_names_exists():
    scripts = [
        path for folder in ("benchmarks", "egs", "steps", "utils") for path in ROOT.glob(f"{folder}/**/*.sh")
    ]
    form = r"(?:egs/\w+/)?\b(?:local|steps|utils)/\w+\.(?:py|sh)"
    named = {name for path in scripts for name in re.findall(form, path.read_text())}
    assert len(named) > 50 and not [name for name in named if not (ROOT / name).exists()]


def test_every_file_that_the_architecture_page_names_exists():
    named = re.findall(r"`([\w/]+\.(?:py|sh))`", (ROOT / "docs/architecture.md").read_text())
    missing = [
        name for name in named if not (ROOT / name).exists() and not (ROOT / "src/cribless" / name).exists()
    ]
    assert len(named) > 30 and not missing


def imported(path):
    """The names that a file imports, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_modules_import_one_another_in_a_circle():
    files = {
        ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.glob("src/cribless/**/*.py")
    }
    graph = {
        module: {name if name in files else name.rpartition(".")[0] for name in imported(path)} & files.keys()
        for module, path in files.items()
    }
    order = list(TopologicalSorter(graph).static_order())  # It raises CycleError, which names the circle.
    assert order.index("cribless.errors") < order.index("cribless.api")
