"""Training an acoustic model from folders: by LF-MMI on acceptors, or by cross-entropy on frame targets."""

import logging
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pywrapfst as fst

from cribless.acoustic import distributed
from cribless.acoustic.align import aligned_frames
from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.fit import fit, fit_frames, fit_tasks, new_model, transferred_model
from cribless.acoustic.model import AcousticModel, averaged
from cribless.acoustic.model_folder import remove_kaldi_files
from cribless.acoustic.sharing import families, sharing
from cribless.acoustic.targets import TARGETS, Targets
from cribless.acoustic.tree import gather, grow
from cribless.acoustic.tuning import Tuner
from cribless.decoding.lang import read_fst, write_fst, write_symbols
from cribless.decoding.supervision import Supervision, joined
from cribless.energy.chunks import Chunks
from cribless.energy.joint import JointTrainer
from cribless.energy.sampler import SamplerOptions
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs.options import values_of
from cribless.training.options import JobOptions


def _save(model: AcousticModel, folder: Path) -> None:
    write_symbols(folder / "phones.txt", model.units)
    model.save(folder)


@dataclass(frozen=True)
class Job:
    """One training's inputs, and the ways to train on them."""

    options: JobOptions
    store: FeatureStore
    supervision: Path
    folder: Path

    def initial_model(self, units: list[str], tree: np.ndarray | None) -> AcousticModel:
        """The model that training starts from, as --init and --keep-output say."""
        options, store, seed = self.options, self.store, self.options.trainer.seed
        source = AcousticModel.load(options.init) if options.init else None
        if options.more_layers and (options.keep_output or not source):
            raise InputError(
                "--more-layers needs --init, and no --keep-output. Without --init, give --layers."
            )
        if options.keep_output:
            if (
                not source
                or source.units != units
                or source.channel is not None
                or np.any(source.tree != tree)
            ):
                raise InputError(
                    f"--keep-output needs an --init with the units of {self.supervision}. Give one."
                )
            store.check_front_end(source.front_end)
            return replace(source, moments=store.pooled_moments())
        if source:
            return transferred_model(store, units, source, seed, tree, options.more_layers)
        return new_model(store, units, (options.layers, options.width, options.bottleneck), seed, tree)

    def _energy_trainer(self, model: AcousticModel) -> JointTrainer | None:
        energy = self.options.energy
        if not energy.untranscribed_feats:
            return None
        if distributed.world_size() > 1:
            raise InputError("--untranscribed-feats trains in one process. Drop --gpus and --machines.")
        if energy.buffer_size < energy.chunks:
            raise InputError(f"the buffer must hold a step's {energy.chunks} samples. Raise --buffer-size.")
        store = FeatureStore(energy.untranscribed_feats)
        store.check_front_end(model.front_end)
        return JointTrainer(
            Chunks(store, model.moments, energy.chunk_seconds),
            energy.energy_weight,
            energy.chunks,
            SamplerOptions(energy.buffer_size, energy.sgld_steps, energy.sgld_noise, energy.line_search),
            model.front_end.frame_shift,
            self.options.trainer,
        )

    def _tuner(self, model: AcousticModel) -> Tuner | None:
        below = self.options.below
        return Tuner(model, FeatureStore(below), self.store, self.options.trainer) if below else None

    def copies(self) -> list[FeatureStore]:
        """The features of the augmented copies."""
        copies = list(map(FeatureStore, self.options.copy))
        for copy in copies:
            copy.check_copy_of(self.store)
        return copies

    def _context_tree(self, supervision: Supervision) -> np.ndarray | None:
        if not (source := self.options.tree_from):
            kept = self.options.init if self.options.keep_output else None
            return AcousticModel.load(kept).tree if kept else None
        aligner, size = AcousticModel.load(source), len(supervision.units)
        if aligner.units != supervision.units:
            raise InputError(f"{source} and {self.supervision} have different units. Use one lang.")
        return grow(gather(aligned_frames(aligner, self.store, supervision), size), size, self.options.leaves)

    def by_multitask(self) -> AcousticModel:
        options = self.options
        if options.trusted or options.tree_from or options.energy.untranscribed_feats or options.keep_output:
            raise InputError(
                "--other-task cannot go with --trusted, --tree-from, --untranscribed-feats or --keep-output. "
                "Drop one of the two."
            )
        tasks = list(map(Supervision.load, (self.supervision, *options.other_task)))
        model = self.initial_model(tasks[0].units, None)
        trained = fit_tasks(model, [self.store, *self.copies()], tasks, options.trainer, self.folder)
        if distributed.is_rank_zero():
            write_fst(self.folder / "bigram.fst", trained[0][1])
            for number, (other, bigram) in enumerate(trained[1:], 2):
                write_fst(self.folder / f"task{number}/bigram.fst", bigram)
                _save(other, self.folder / f"task{number}")
        return trained[0][0]

    def acceptors(self) -> tuple[Supervision, dict[str, int]]:
        """The supervision, overruled by any that is trusted, and how often an epoch has each of those."""
        options = self.options
        if options.trusted_feats:
            raise InputError("--trusted-feats goes with frame targets. Join the data directories instead.")
        supervision, repeats = Supervision.load(self.supervision), {}
        if options.trusted:
            trusted = Supervision.load(options.trusted)
            if trusted.units != supervision.units:
                raise InputError(
                    f"{options.trusted} and {self.supervision} have different units. Use one lang."
                )
            supervision.acceptors = joined([trusted.acceptors, supervision.acceptors])
            repeats = dict.fromkeys(trusted.acceptors, options.trusted_repeats)
        return supervision, repeats

    def denominator(self) -> fst.Fst | None:
        """The bigram that the acceptors were composed with already, if they were."""
        given = self.supervision / "denominator.fst"
        return read_fst(given) if given.exists() and not self.options.trusted else None

    def by_lfmmi(self) -> AcousticModel:
        options, (supervision, repeats) = self.options, self.acceptors()
        model = self.initial_model(supervision.units, distributed.broadcast(self._context_tree(supervision)))
        tuner = self._tuner(model)
        with (
            sharing(model.network, families(model.units, model.tree))
            if options.share_marks
            else nullcontext()
        ):
            bigram = fit(
                model,
                self.store,
                supervision,
                options.trainer,
                repeats=repeats,
                denominator=self.denominator(),
                scratch=self.folder,
                trainer=tuner or self._energy_trainer(model),
                copies=self.copies(),
                numerator_scale=options.numerator_scale,
            )
        if distributed.is_rank_zero():
            write_fst(self.folder / "bigram.fst", bigram)
            model.front_end = tuner.saved(self.folder) if tuner else model.front_end
        return model

    def by_cross_entropy(self) -> AcousticModel:
        options, given = self.options, self.supervision
        if options.tree_from:
            raise InputError(f"{given} holds frame targets, with their own tree. Drop --tree-from.")
        if options.energy.untranscribed_feats:
            raise InputError(f"{given} holds frame targets, and the energy is LF-MMI's. Give it acceptors.")
        if options.copy or options.other_task:
            raise InputError(f"{given} holds frame targets. Drop --copy and --other-task.")
        targets = Targets.load(given)
        parts = [(self.store, targets, 1)]
        if options.trusted:
            trusted = Targets.load(options.trusted)
            if trusted.units != targets.units or np.any(trusted.tree != targets.tree):
                raise InputError(f"{options.trusted} and {given} have different outputs. Use one tree.")
            if not options.trusted_feats:
                raise InputError("frame targets in --trusted need their own features. Give --trusted-feats.")
            parts.append((FeatureStore(options.trusted_feats), trusted, options.trusted_repeats))
        model = self.initial_model(targets.units, targets.tree)
        fit_frames(model, parts, options.trainer)
        return model


def _check_tuning(supervision: Path, options: JobOptions) -> None:
    others = options.copy, options.other_task, options.average_with, options.energy.untranscribed_feats
    if any(others) or (supervision / TARGETS).exists():
        raise InputError(
            "--below cannot go with frame targets, --copy, --other-task, --average-with or "
            "--untranscribed-feats. Tune the encoder first, and then train on its features."
        )


def checkpoint_of(feats: Path, supervision: Path, folder: Path, options: JobOptions) -> Checkpoint:
    """The checkpoint of this training, which no other will resume from."""
    return Checkpoint.of_job(folder, feats=feats, supervision=supervision, **values_of(options))


def train_model(feats: Path, supervision: Path, folder: Path, options: JobOptions) -> None:
    """Train a model on the features in `feats`, and write it to `folder`.

    The objective is cross-entropy if `supervision` holds frame targets, and otherwise LF-MMI. It resumes from
    a checkpoint of the same inputs in `folder`. Under torchrun, every process calls this, and the first
    writes the result. It borrows PyTorch's threads and generators, so no other thread may use them meanwhile.
    """
    if options.below:
        _check_tuning(supervision, options)
    checkpoint = checkpoint_of(feats, supervision, folder, options)
    trainer = replace(options.trainer, checkpoint=checkpoint, muon=options.muon and not options.init)
    options = replace(options, trainer=trainer)
    with distributed.process_group():
        if not distributed.is_rank_zero():
            logging.getLogger("cribless").setLevel(logging.ERROR)
        job = Job(options, FeatureStore(feats), supervision, folder)
        if (supervision / TARGETS).exists():
            model = job.by_cross_entropy()
        else:
            model = job.by_multitask() if options.other_task else job.by_lfmmi()
        if distributed.is_rank_zero():
            _save(averaged(model, {path: AcousticModel.load(path) for path in options.average_with}), folder)
            remove_kaldi_files(folder)
            checkpoint.remove()
