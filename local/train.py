#!/usr/bin/env python3
"""The job of steps/train.sh: flat-start LF-MMI on acceptors, or cross-entropy on frame targets."""

import logging
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from cribless.acoustic import team
from cribless.acoustic.align import aligned_frames
from cribless.acoustic.average import averaged
from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.fit import fit, fit_frames, new_model, transferred_model
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.multitask import fit_tasks
from cribless.acoustic.targets import TARGETS, Targets
from cribless.acoustic.train import TrainOptions
from cribless.acoustic.tree import gather, grow
from cribless.decoding.lang import read_fst, write_fst, write_symbols
from cribless.decoding.supervision import Supervision, joined
from cribless.energy.chunks import Chunks
from cribless.energy.joint import JointTrainer
from cribless.energy.sampler import SamplerOptions
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool


def start(args: Namespace, store: FeatureStore, units: list[str], tree: np.ndarray | None) -> AcousticModel:
    if args.keep_output:
        source = AcousticModel.load(args.init) if args.init else None
        if not source or source.units != units or source.channel is not None or np.any(source.tree != tree):
            raise InputError(f"--keep-output needs an --init with the units of {args.supervision}. Give one.")
        store.check_front_end(source.front_end)
        return replace(source, moments=store.pooled_moments())
    if args.init:
        return transferred_model(store, units, AcousticModel.load(args.init), args.seed, tree)
    return new_model(store, units, (args.layers, args.width, args.bottleneck), args.seed, tree)


def joint_trainer(args: Namespace, model: AcousticModel, options: TrainOptions) -> JointTrainer:
    if team.size() > 1:
        raise InputError("--untranscribed-feats trains in one process. Drop --gpus and --machines.")
    if args.buffer_size < args.chunks:
        raise InputError(f"the buffer must hold a step's {args.chunks} samples. Raise --buffer-size.")
    store = FeatureStore(args.untranscribed_feats)
    store.check_front_end(model.front_end)
    sampler = SamplerOptions(args.buffer_size, args.sgld_steps, args.sgld_noise, args.line_search)
    chunks = Chunks(store, model.moments, args.chunk_seconds)
    return JointTrainer(
        chunks, args.energy_weight, args.chunks, sampler, model.front_end.frame_shift, options
    )


def copies_of(args: Namespace, store: FeatureStore) -> list[FeatureStore]:
    copies = list(map(FeatureStore, args.copy))
    for copy in copies:
        copy.check_copy_of(store)
    return copies


def by_multitask(args: Namespace, store: FeatureStore, options: TrainOptions) -> AcousticModel:
    if args.trusted or args.tree_from or args.untranscribed_feats or args.keep_output:
        raise InputError(
            "--other-task cannot go with --trusted, --tree-from, --untranscribed-feats or --keep-output. "
            "Drop one of the two."
        )
    tasks = list(map(Supervision.load, (args.supervision, *args.other_task)))
    model = start(args, store, tasks[0].units, None)
    trained = fit_tasks(model, [store, *copies_of(args, store)], tasks, options, args.dir)
    if team.is_leader():
        write_fst(args.dir / "bigram.fst", trained[0][1])
        for number, (other, bigram) in enumerate(trained[1:], 2):
            write_fst(args.dir / f"task{number}/bigram.fst", bigram)
            write_symbols(args.dir / f"task{number}/phones.txt", other.units)
            other.save(args.dir / f"task{number}")
    return trained[0][0]


def by_lfmmi(args: Namespace, store: FeatureStore, options: TrainOptions) -> AcousticModel:
    if args.trusted_feats:
        raise InputError("--trusted-feats goes with frame targets. Join the data directories instead.")
    supervision, given = Supervision.load(args.supervision), args.supervision / "denominator.fst"
    units, tree, repeats = supervision.units, None, {}
    if args.trusted:
        trusted = Supervision.load(args.trusted)
        if trusted.units != units:
            raise InputError(f"{args.trusted} and {args.supervision} have different units. Use one lang.")
        supervision.acceptors = joined([trusted.acceptors, supervision.acceptors])
        repeats = dict.fromkeys(trusted.acceptors, args.trusted_repeats)
    if args.tree_from:
        aligner = AcousticModel.load(args.tree_from)
        if aligner.units != units:
            raise InputError(f"{args.tree_from} and {args.supervision} have different units. Use one lang.")
        tree = grow(gather(aligned_frames(aligner, store, supervision), len(units)), len(units), args.leaves)
    model = start(args, store, units, team.leaders(tree))
    denominator = read_fst(given) if given.exists() and not args.trusted else None
    trainer = joint_trainer(args, model, options) if args.untranscribed_feats else None
    bigram = fit(
        model,
        store,
        supervision,
        options,
        repeats,
        denominator,
        args.dir,
        trainer,
        copies_of(args, store),
        args.numerator_scale,
    )
    if team.is_leader():
        write_fst(args.dir / "bigram.fst", bigram)
    return model


def by_cross_entropy(args: Namespace, store: FeatureStore, options: TrainOptions) -> AcousticModel:
    if args.tree_from:
        raise InputError(f"{args.supervision} holds frame targets, with their own tree. Drop --tree-from.")
    if args.untranscribed_feats:
        raise InputError(
            f"{args.supervision} holds frame targets, and the energy is LF-MMI's. Give it acceptors."
        )
    if args.copy or args.other_task:
        raise InputError(f"{args.supervision} holds frame targets. Drop --copy and --other-task.")
    targets = Targets.load(args.supervision)
    parts = [(store, targets, 1)]
    if args.trusted:
        trusted = Targets.load(args.trusted)
        if trusted.units != targets.units or np.any(trusted.tree != targets.tree):
            raise InputError(f"{args.trusted} and {args.supervision} have different outputs. Use one tree.")
        if not args.trusted_feats:
            raise InputError("frame targets in --trusted need their own features. Give --trusted-feats.")
        parts.append((FeatureStore(args.trusted_feats), trusted, args.trusted_repeats))
    model = start(args, store, targets.units, targets.tree)
    fit_frames(model, parts, options)
    return model


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--init", type=tool.optional_path, help="a model that gives the lower layers")
    parser.add_argument("--keep-output", type=tool.boolean, default=False, help="and its output layer")
    for name in ("--layers", "--width", "--bottleneck", "--epochs"):
        parser.add_argument(name, type=tool.count, required=True)
    parser.add_argument("--learning-rate", type=tool.positive, required=True)
    for name in ("--channel-mask", "--time-mask"):
        parser.add_argument(name, type=tool.fraction, required=True)
    parser.add_argument("--tree-from", type=tool.optional_path, help="a model that aligns the supervision")
    parser.add_argument("--leaves", type=tool.count, default=150)
    parser.add_argument("--trusted", type=tool.optional_path, help="supervision that overrules the other")
    parser.add_argument("--trusted-feats", type=tool.optional_path, help="its features, for frame targets")
    parser.add_argument("--trusted-repeats", type=tool.count, default=1)
    parser.add_argument("--untranscribed-feats", type=tool.optional_path, help="for the energy")
    for name in ("--energy-weight", "--chunk-seconds", "--sgld-noise"):
        parser.add_argument(name, type=tool.positive)
    for name in ("--chunks", "--buffer-size", "--sgld-steps"):
        parser.add_argument(name, type=tool.count)
    parser.add_argument("--line-search", type=tool.boolean)
    parser.add_argument("--copy", type=Path, action="append", default=[], help="augmented features")
    parser.add_argument("--other-task", type=Path, action="append", default=[], help="more supervision")
    parser.add_argument("--numerator-scale", type=tool.positive, default=1.0)
    parser.add_argument("--average-with", type=Path, action="append", default=[], help="other models")
    parser.add_argument("--batch-seconds", type=tool.positive, default=45.0)
    parser.add_argument("--checkpoint-seconds", type=tool.weight, default=60.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_paths("feats", "supervision", "dir")
    args = parser.parse_args()
    checkpoint = Checkpoint.of_job(args)
    masks = args.channel_mask, args.time_mask
    options = TrainOptions(args.epochs, args.learning_rate, *masks, args.seed, args.batch_seconds, checkpoint)
    method = by_multitask if args.other_task else by_lfmmi
    if (args.supervision / TARGETS).exists():
        method = by_cross_entropy
    with team.joined():
        if not team.is_leader():
            logging.getLogger("cribless").setLevel(logging.ERROR)
        model = method(args, FeatureStore(args.feats), options)
        if team.is_leader():
            model = averaged(model, {folder: AcousticModel.load(folder) for folder in args.average_with})
            write_symbols(args.dir / "phones.txt", model.units)
            model.save(args.dir)
            checkpoint.remove()


if __name__ == "__main__":
    tool.run(main)
