"""Steps that a recipe starts beside others."""

import subprocess

import psutil
from helpers import ROOT


def recipe(script):
    start = f"set -euo pipefail; . '{ROOT}/utils/recipe.sh'; . '{ROOT}/path.sh'\n"
    return subprocess.run(["bash", "-c", start + script], capture_output=True, text=True, timeout=60)


def test_an_early_step_speaks_and_fails_in_its_turn():
    done = recipe("start_early bash -c 'echo b; exit 3'; sleep 0.2; echo a >&2; finish_early; echo c >&2")
    assert (done.returncode, done.stderr) == (3, "a\nb\n")


def test_it_ends_with_a_recipe_that_fails():
    done = recipe("start_early sleep 600; echo $_early; exit 4")
    early = int(done.stdout)
    assert done.returncode == 4
    assert not psutil.pid_exists(early) or psutil.Process(early).status() == psutil.STATUS_ZOMBIE


def test_early_steps_may_follow_each_other():
    done = recipe("for n in a b; do start_early echo $n; finish_early; finish_early; done")
    assert (done.returncode, done.stderr) == (0, "a\nb\n")


def test_with_one_job_it_runs_in_its_place():
    done = recipe("nj=1; start_early bash -c 'sleep 0.2; echo a; exit 3'; echo b")
    assert (done.returncode, done.stdout) == (3, "a\n")
