"""The iterations of nnet3-chain-train: their plan, and one job of one.

In an iteration, each job starts from the mean of the last iteration's networks and trains on its own
examples (Povey, Zhang and Khudanpur, 2015). A finished job leaves a mark, so a killed run resumes.
"""

import logging
import math
import os
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cribless.acoustic.options import OUTPUT_L2
from cribless.errors import InputError
from cribless.files import atomic, read_record, write_json, write_lines
from cribless.kaldi import programs

if TYPE_CHECKING:
    from cribless.kaldi.egs import Eg

log = logging.getLogger(__name__)

SCRATCH = ".chain"  # The folder, in the model's, of an unfinished training.
PLAN, _VERSION = "plan.json", 1
# The learning rate changes only between iterations, so even a short training has a few.
_FEW_ITERATIONS, _FEWEST_STEPS, _MOST_STEPS = 6, 25, 1000
_OBJECTIVE = re.compile(r"Overall average objective function for 'output' is (\S+)")


@dataclass(frozen=True)
class Plan:
    """What the jobs need beside their lists of examples. `inputs` tells one training from another."""

    inputs: str
    jobs: int
    rates: list[float]  # The learning rate of each iteration.
    batches: str  # The examples in a minibatch, by their length, as nnet3-chain-merge-egs takes it.
    seed: int
    average_with: list[str]  # The folders of the models that the result is averaged with.

    def save(self, folder: Path) -> None:
        """Write the plan, last of all."""
        write_json(folder / PLAN, _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Plan":
        """Read what `save` wrote."""
        return read_record(cls, folder / PLAN, _VERSION)


def deal_out(order: Sequence["Eg"], steps: float, jobs: int, folder: Path) -> int:
    """Write `egs.<iteration>.<job>.scp` for examples that make `steps` minibatches. Count the iterations."""
    own = steps / jobs
    iterations = max(math.ceil(own / _MOST_STEPS), min(_FEW_ITERATIONS, int(own / _FEWEST_STEPS)))
    shares = iterations * jobs
    for share in range(shares):
        first = share * len(order) // shares
        egs = order[first : max((share + 1) * len(order) // shares, first + 1)]
        lines = (f"{number} {eg.location}" for number, eg in enumerate(egs))
        write_lines(folder / f"egs.{share // jobs + 1}.{share % jobs + 1}.scp", lines)
    return iterations


def averaging(iteration: int, jobs: int) -> programs.Command:
    """The command that prints the network after an iteration, if it is run in the training's folder."""
    if not iteration:
        return ["nnet3-copy", "0.raw", "-"]
    return ["nnet3-average", *(f"{iteration}.{job}.raw" for job in range(1, jobs + 1)), "-"]


def _use_gpu() -> str:
    """The value of Kaldi's --use-gpu for the device that the user chose. A numbered GPU hides the others."""
    kind, _, number = os.environ.get("CRIBLESS_DEVICE", "").partition(":")
    if number:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",")
        os.environ["CUDA_VISIBLE_DEVICES"] = dict(enumerate(visible)).get(int(number)) or number
    return {"cpu": "no", "mps": "no", "cuda": "wait"}.get(kind, "optional")


def is_done(folder: Path, iteration: int, job: int) -> bool:
    """Whether a job of an iteration has finished."""
    return (folder / f"done.{iteration}.{job}").exists()


def run_iteration(folder: Path, iteration: int, job: int) -> None:
    """Do one job of an iteration, both counted from 1, into `<iteration>.<job>.raw`."""
    plan, result, said = Plan.load(folder), folder / f"{iteration}.{job}.raw", list[str]()
    if is_done(folder, iteration, job):
        return
    start, cache = f"start.{job}.raw", folder / f"cache.{job}"
    # Averaging divides each job's change by the number of jobs, so the rate makes up for it.
    rate = f"--learning-rate={plan.rates[iteration - 1] * plan.jobs}"
    programs.run(averaging(iteration - 1, plan.jobs), ["nnet3-copy", rate, "-", start], cwd=folder)
    with atomic(result) as network, atomic(cache) as compiled:
        options = [
            f"--use-gpu={_use_gpu()}",
            f"--srand={(plan.seed * 100_003 + iteration * plan.jobs + job) % 2**31}",
            f"--l2-regularize={OUTPUT_L2}",
            "--store-component-stats=false",
            "--compiler.cache-capacity=256",
            f"--write-cache={compiled.name}",
            *[f"--read-cache={cache.name}"] * cache.exists(),
        ]
        programs.run(
            [
                "nnet3-chain-merge-egs",
                f"--minibatch-size={plan.batches}",
                f"scp:egs.{iteration}.{job}.scp",
                "ark:-",
            ],
            ["nnet3-chain-train", *options, start, "den.fst", "ark:-", network.name],
            cwd=folder,
            messages=said,
        )
        found = _OBJECTIVE.search("\n".join(said))
        # Kaldi skips a minibatch whose objective is not finite, and counts it as -10.
        if not found or not float(found[1]) > -10:
            raise InputError("Training diverged. Lower --learning-rate.")
    log.info("Iteration %d of %d: objective %.4f per frame", iteration, len(plan.rates), float(found[1]))
    (folder / f"{iteration - 2}.{job}.raw").unlink(missing_ok=True)
    (folder / f"done.{iteration}.{job}").touch()
