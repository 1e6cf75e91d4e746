"""The main job needs no extra, and whatever does need one names it."""

import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from helpers import ROOT, TINY_MODEL, write

from cribless.errors import EXTRAS
from cribless.jobs.tool import message_of

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def names(requirements):
    return {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}


def without_extras(folder, code, *words):
    """Run Python as if no extra were installed. A module that is None in sys.modules cannot be imported."""
    hide = f"import sys; sys.modules.update(dict.fromkeys({list(EXTRAS)}))\n"
    command, settings = (
        [sys.executable, "-c", hide + code, *map(str, words)],
        {"CRIBLESS_CACHE": str(folder / "cache")},
    )
    return subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True, text=True)


def test_each_module_comes_with_the_extra_that_is_named_for_it_and_not_with_the_package():
    installed = packages_distributions()
    for module, extra in EXTRAS.items():
        package = installed.get(module, [module])[0].replace("_", "-")
        assert package in names(PROJECT["optional-dependencies"][extra]) - names(PROJECT["dependencies"])


@pytest.mark.parametrize(
    ("module", "cure"),
    [("sklearn.tree", "[seq2seq]"), ("wordfreq", "[demo]"), ("numba", "Install cribless again")],
)
def test_a_missing_module_has_its_own_cure(module, cure):
    assert cure in message_of(ModuleNotFoundError(name=module))


def test_the_api_and_the_usual_start_need_no_extra(tmp_path):
    code = """
from pathlib import Path
from cribless import align, search, train, transcribe
from cribless.steps import decipherment, inputs, options
book, model, spelling, text, start = map(Path, sys.argv[1:])
inputs.prepare_text([book], text, reading=options.TextOptions())
decipherment.make_start(model, text, start, spelling=spelling)
"""
    book = write(tmp_path / "book", "miko sanu peli жук\n")
    done = without_extras(tmp_path, code, book, TINY_MODEL, ROOT / "models/spelling", "text", "start")
    assert (tmp_path / "start/channel.json").exists(), done.stderr


def test_the_demo_names_its_extra_before_it_downloads_anything(tmp_path):
    (tmp_path / "debs").mkdir()
    words = ["run", "--work-dir", "work", "--deb-dir", "debs"]
    done = without_extras(tmp_path, "from cribless.cli import main; main()", *words)
    assert "its extra [demo]" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(os.uname().machine != "x86_64" or sys.platform != "linux", reason="there is no wheel")
def test_a_lexicon_names_its_extra_before_the_inputs_are_read(tmp_path):
    (tmp_path / "audio").mkdir()
    write(tmp_path / "book", "miko")
    write(tmp_path / "lexicon", "miko m i k o")
    code = "import cribless; cribless.train('audio', 'book', 'work', lexicon='lexicon')"
    last = without_extras(tmp_path, code).stderr.splitlines()[-1]
    assert last.startswith("cribless.errors.InputError") and "its extra [g2p]" in last


def test_a_clone_and_condas_environment_have_what_the_demo_and_lexicons_need():
    for name in ("environment.yml", "utils/install.sh"):
        assert "[demo,g2p" in (ROOT / name).read_text()
