import os
import random
import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import refusal, run, write

from cribless.corpora.debian import Packages
from cribless.data.scoring import bootstrap_interval, error_kinds, score
from cribless.errors import InputError


@pytest.fixture(scope="module")
def sclite():
    if found := shutil.which("sclite", path=f"{os.environ['PATH']}:/usr/lib/sctk/bin"):
        return found
    try:
        if not shutil.which("apt-get"):
            raise InputError("there is no apt-get")
        return next(path for path in Packages()["sctk"].rglob("sclite") if path.is_file())
    except InputError as error:
        if os.environ.get("CI"):
            raise
        return pytest.skip(f"sclite is not installed, and cannot be fetched: {error}")


def test_errors_equal_sclite(tmp_path, sclite):
    draw, references, hypotheses = random.Random(0), {}, {}
    for number in range(200):
        words = [f"w{n}" for n in draw.sample(range(1000), draw.randint(1, 12))]
        # One edit at most in any two words, so that sclite's weights and ours agree on the alignment.
        edits = [draw.choice([[w], [], ["x"], [w, "y"]]) if i % 3 == 0 else [w] for i, w in enumerate(words)]
        references[f"s_{number}"], hypotheses[f"s_{number}"] = words, sum(edits, [])
    for name, table in (("ref", references), ("hyp", hypotheses)):
        write(tmp_path / name, "".join(f"{' '.join(words)} ({key})\n" for key, words in table.items()))
    command = [sclite, "-r", "ref", "trn", "-h", "hyp", "trn", "-i", "spu_id", "-o", "rsum", "stdout"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    _, length, _, substitutions, deletions, insertions, *_ = map(
        int, re.findall(r"\d+", report.split("| Sum")[1])
    )
    errors = score(references, hypotheses)
    assert min(substitutions, deletions, insertions) > 20
    assert (errors.length, errors.insertions, errors.deletions, errors.substitutions) == (
        length,
        insertions,
        deletions,
        substitutions,
    )


def test_the_score_line(tmp_path):
    reference = write(tmp_path / "ref", "a one two three\nb four\nc\n")
    hypothesis = write(tmp_path / "hyp", "a\tone  too three\r\nc uh\r\n")
    done = run("local/score.py", reference, hypothesis)
    assert done.stdout == "%WER 75.00 [ 3 / 4, 1 ins, 1 del, 1 sub ]\n"
    assert "lacks 1 utterances, such as b" in done.stderr
    assert run("local/score.py", "--metric", "CER", reference, hypothesis).stdout.startswith(
        "%CER 41.18 [ 7 / 17,"
    )


def test_an_empty_reference_is_refused(tmp_path):
    assert "holds no words" in refusal(
        "local/score.py", write(tmp_path / "ref", ""), write(tmp_path / "hyp", "a b")
    )


def test_the_bootstrap_interval_is_the_binomials_where_each_utterance_is_one_word():
    references = {str(n): ["a"] for n in range(400)}
    hypotheses = {str(n): ["a" if n % 4 else "b"] for n in range(400)}
    reach = 196 * (0.25 * 0.75 / 400) ** 0.5
    assert bootstrap_interval(references, hypotheses, "WER") == pytest.approx(
        (25 - reach, 25 + reach), abs=0.5
    )


@pytest.mark.parametrize(
    ("heard", "kind"),
    [
        ("tára mi novo", None),
        ("tá ra mi novo", "word boundaries"),
        ("tara mi novo", "marks"),
        ("tára mi nuvo", "unknown words"),
        ("tára me novo", "the rest"),
    ],
)
def test_an_error_is_counted_under_its_kind(heard, kind):
    kinds = error_kinds({"u": ["tára", "mi", "novo"]}, {"u": heard.split()}, ["tàra", "mi"])
    assert kinds == {name: pytest.approx(100 / 12 * (name == kind)) for name in kinds}


@pytest.mark.parametrize("seed", range(5))
def test_the_kinds_add_up_to_the_character_error(seed):
    random = np.random.default_rng(seed)
    said, heard = ({n: "".join(random.choice([*"aáb c"], 30)).split() for n in "xyz"} for _ in range(2))
    kinds = error_kinds(said, heard, said["x"])
    assert sum(kinds.values()) == pytest.approx(score(said, heard, "CER").rate)
