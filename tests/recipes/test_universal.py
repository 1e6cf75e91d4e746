import shlex

import pytest
from helpers import ROOT, run

from cribless.acoustic.network import Shape, Tdnnf

RECIPE = ROOT / "egs/universal"


def settings(name):
    return dict(word.split("=") for word in shlex.split((RECIPE / "conf" / name).read_text(), comments=True))


def test_small_conf_holds_the_defaults():
    usage = " ".join(run(RECIPE / "run.sh", "--help").stdout.split())
    for name, value in settings("small.conf").items():
        assert f"--{name.replace('_', '-')} {value} " in f"{usage} "


def test_paper_conf_has_the_papers_size():
    size = [int(settings("paper.conf")[name]) for name in ("layers", "width", "bottleneck")]
    assert size == [18, 798, 90]
    # The paper counts 7.2 million parameters.
    assert sum(p.numel() for p in Tdnnf(Shape(40, 80, *size)).parameters()) == pytest.approx(7.2e6, rel=0.05)
