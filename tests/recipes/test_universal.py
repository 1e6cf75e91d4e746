import shlex

import pytest
from helpers import ROOT, run

from cribless.acoustic.network import Shape, Tdnnf

RECIPE = ROOT / "egs/universal"
PAPERS = sorted(path for path in (ROOT / "egs").iterdir() if path.name != "field")


def settings(name, recipe=RECIPE):
    lines = (shlex.split(line, comments=True) for line in (recipe / "conf" / name).read_text().splitlines())
    return dict(" ".join(words).split("=") for words in lines if words)


@pytest.mark.parametrize("recipe", PAPERS, ids=lambda path: path.name)
def test_small_conf_holds_the_defaults_and_paper_conf_only_options(recipe):
    usage = " ".join(run(recipe / "run.sh", "--help").stdout.split())
    for name, value in settings("small.conf", recipe).items():
        assert f"--{name.replace('_', '-')} {value} " in f"{usage} "
    assert all(f"--{name.replace('_', '-')} " in usage for name in settings("paper.conf", recipe))


def test_paper_conf_has_the_papers_size():
    size = [int(settings("paper.conf")[name]) for name in ("layers", "width", "bottleneck")]
    assert size == [18, 798, 90]
    # The paper counts 7.2 million parameters.
    assert sum(p.numel() for p in Tdnnf(Shape(40, 80, *size)).parameters()) == pytest.approx(7.2e6, rel=0.05)
