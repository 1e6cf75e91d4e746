"""Training an acoustic model with either engine, and the models that are made from others untrained."""

import logging
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import torch

from cribless.acoustic.model import AcousticModel, refitted
from cribless.acoustic.model_folder import KALDI, MODEL_FILES
from cribless.acoustic.train import seeded
from cribless.decipher.context import fit, pairs_of
from cribless.decipher.key import CHANNEL, Key
from cribless.environment import DEVICE, recipes, variables
from cribless.errors import InputError
from cribless.features.device import release_memory
from cribless.features.frontend import TUNED
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count
from cribless.kaldi import programs
from cribless.kaldi.iterations import SCRATCH, Plan, is_done, run_iteration
from cribless.ownership import check_free
from cribless.progress import Progress
from cribless.steps.options import Engine, Gpus
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts
from cribless.training.job import train_model
from cribless.training.options import JobOptions

log = logging.getLogger(__name__)

_START_SHARE = 0.3  # Of the seed's channel, if decipherment kept its start.
_SHARPNESS = 2.0  # A power of the channel's odds.


def load_optimisers() -> None:
    """Have PyTorch import its compiler now, as it does for its first optimiser, which takes a second."""
    torch.optim.AdamW([torch.zeros(1)])


def train(
    feats: Path,
    supervision: Path,
    folder: Path,
    *,
    engine: Engine = "builtin",
    gpus: Gpus = 1,
    machines: Annotated[Count, "more than one need Slurm"] = 1,
    options: JobOptions,
    jobs: Jobs,
) -> None:
    """Trains a factorised TDNN with flat-start LF-MMI.

    <supervision> holds phones.txt and supervision.far: any weighted acceptor for each utterance. If it holds
    frame targets from steps/align.sh instead, the objective is cross-entropy. With --device cpu, --gpus
    counts processes. With --below, the encoder's top layers train too, and <folder> gets their changes.
    """
    if engine == KALDI:
        train_kaldi(feats, supervision, folder, num_jobs=gpus * machines, options=options, jobs=jobs)
        return
    check_free(folder / name for name in (*MODEL_FILES, TUNED, "phones.txt"))
    resources, launcher = ["--num-threads", str(jobs.nj)], []
    if gpus * machines > 1:
        launcher = [
            str(recipes() / "utils/torchrun.py"),
            "--machines",
            str(machines),
            "--processes",
            str(gpus),
        ]
    if gpus > 1 and os.environ.get(DEVICE) != "cpu":
        resources += ["--gpu", str(gpus)]
    if machines > 1:
        resources += ["--machines", str(machines)]
    job = partial(train_model, feats, supervision, folder, options)
    jobs.run(folder / "log/train.log", job, max(1, jobs.nj // gpus), resources, launcher)
    release_memory()


def _prepare_for_kaldi(
    feats: Path, supervision: Path, folder: Path, options: JobOptions, num_jobs: int
) -> None:
    from cribless.training.kaldi_job import prepare

    with variables({DEVICE: "cpu"}):
        prepare(feats, supervision, folder, options, num_jobs)


def _iterate(scratch: Path, iteration: int, threads: int, job: int) -> None:
    with variables({"OPENBLAS_NUM_THREADS": str(threads)}):
        run_iteration(scratch, iteration, job)


def train_kaldi(
    feats: Path,
    supervision: Path,
    folder: Path,
    *,
    num_jobs: Annotated[
        Count, "in each iteration, each with a GPU if there is one; their networks are averaged"
    ] = 1,
    options: JobOptions,
    jobs: Jobs,
) -> None:
    """Trains a factorised TDNN with flat-start LF-MMI, by Kaldi's nnet3-chain-train.

    <folder> gets final.mdl and tree, and the same network in the built-in engine's form. The same command
    again goes on after the last iteration that finished.
    """
    from cribless.kaldi.final import write_model

    if options.below:
        raise InputError("Kaldi cannot train the encoder. Drop --below, or --engine kaldi.")
    programs.require()
    check_free(folder / name for name in (*MODEL_FILES, "final.mdl", "tree"))
    scratch, threads, device = folder / SCRATCH, max(1, jobs.nj // num_jobs), os.environ.get(DEVICE)
    has_gpu = device.startswith("cuda") if device else Path("/dev/nvidiactl").exists()
    jobs.run(
        folder / "log/prepare.log", partial(_prepare_for_kaldi, feats, supervision, folder, options, num_jobs)
    )
    iterations, numbers = len(Plan.load(scratch).rates), range(1, num_jobs + 1)
    for iteration in Progress(iterations).over(range(1, iterations + 1)):
        if not all(is_done(scratch, iteration, job) for job in numbers):
            own, job = (
                folder / f"log/train.{iteration}.JOB.log",
                partial(_iterate, scratch, iteration, threads),
            )
            jobs.run_each(own, job, numbers, threads, ["--gpu", "1"] * has_gpu)
    jobs.run(folder / "log/finish.log", partial(write_model, folder))


def make_seed_model(universal: Path, decipherment: Path, phones: Path, folder: Path) -> None:
    """Join the phone recogniser to the channel learned from its `phones`, which gives a model of letters."""
    model, key = AcousticModel.load(universal), Key.load(decipherment)
    pairs = pairs_of(key, read_transcripts(decipherment / "text"), read_transcripts(phones))
    insertions = fit(key, pairs, Orthography.load(decipherment)).insertions(key.phones, model.units)
    channel = key.channel
    if (decipherment / "start" / CHANNEL).exists():
        channel = channel.blended(Key.load(decipherment / "start").channel, _START_SHARE)
    heard = replace(key, channel=channel.sharpened(_SHARPNESS)).unit_channel(model.units)
    deletions = channel.silence_weights()
    replace(model, units=key.letters, channel=heard, insertions=insertions, deletions=deletions).save(folder)


def deepen(model: Path, folder: Path, *, layers: int, seed: int) -> None:
    """Add random layers to a model, so that all that start from it share them, and can be averaged."""
    given = AcousticModel.load(model)
    with seeded(seed):
        network = given.network.with_new_output(given.network.shape.outputs, layers)
    replace(given, network=network).save(folder)


def change_front_end(model: Path, feats: Path, other_feats: Path, folder: Path) -> None:
    """Fit a model to `other_feats`, so that its lower layers can start one on those.

    `feats` are of the same speech, with the model's own front end.
    """
    fitted, explained = refitted(AcousticModel.load(model), FeatureStore(feats), FeatureStore(other_feats))
    log.info("The new features give %.0f%% of the first layer", 100 * explained)
    fitted.save(folder)
