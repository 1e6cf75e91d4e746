"""The first job of steps/train_kaldi.sh: making all that the iterations of nnet3-chain-train need."""

import logging
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from cribless.acoustic.align import FrameAligner
from cribless.acoustic.frames import FRAME_SHIFT, windows
from cribless.acoustic.model import AcousticModel, averaged
from cribless.acoustic.model_folder import KALDI, engine_of
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.scorer import load_scorer
from cribless.acoustic.sharing import families
from cribless.acoustic.targets import TARGETS
from cribless.acoustic.train import DROPOUT
from cribless.decoding.lang import write_fst
from cribless.decoding.supervision import Supervision, TrainingGraphs, scaled_bigram, unit_bigram
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import Edits, copy_file
from cribless.kaldi import nnet, programs
from cribless.kaldi.egs import Eg, denominator_fst, make_egs
from cribless.kaldi.hmm import Hmm, make_mono_graphemes
from cribless.kaldi.iterations import PLAN, SCRATCH, Plan, deal_out
from cribless.kaldi.tree import grow_tree
from cribless.training.job import Job, checkpoint_of
from cribless.training.options import JobOptions

log = logging.getLogger(__name__)

# Kaldi sums a minibatch's gradient and follows the natural gradient, where we follow Adam. Its rate is ours
# times a factor, so that one configuration serves both engines. Random weights bear a lower one.
_RATE_FACTOR, _RATE_FACTOR_AFRESH = 0.6, 0.2
_WARM_UP = 0.25  # From random weights, a first iteration at the whole rate may diverge.


def _weights(model: AcousticModel) -> dict[str, np.ndarray]:
    return {name: tensor.cpu().numpy() for name, tensor in model.network.state_dict().items()}


def _refuse_unsupported(supervision: Path, options: JobOptions) -> None:
    for is_given, what in (
        ((supervision / TARGETS).exists(), f"the frame targets in {supervision}"),
        (options.other_task, "--other-task"),
        (options.energy.untranscribed_feats, "--untranscribed-feats"),
    ):
        if is_given:
            raise InputError(f"Kaldi's engine trains by LF-MMI alone, and not with {what}. Drop --engine.")


def _aligned(
    source: Path, store: FeatureStore, labels: Supervision
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each utterance's best path under the model `source`, and the features at its frames' middles."""
    model, moments = load_scorer(source), store.pooled_moments()
    names = [u.name for u in store.data.utterances if u.name in labels.acceptors]
    if model.units != labels.units:
        raise InputError(f"{source} and the supervision have different units. Use one lang.")
    aligner = FrameAligner(len(model.units), model.tree)
    for name, scores in zip(names, model.outputs(store, names), strict=True):
        if (path := aligner.best_labels(labels.acceptors[name], scores)) is not None:
            features = store.read(name, moments)
            yield path, features[windows(len(features), store.front_end.frame_shift)[:, 1]]


def _make_hmm(job: Job, labels: Supervision, scratch: Path) -> Hmm:
    options = job.options
    make_mono_graphemes(len(labels.units), scratch)
    if options.tree_from:
        grow_tree(_aligned(options.tree_from, job.store, labels), len(labels.units), options.leaves, scratch)
    elif options.keep_output and options.init and engine_of(options.init) == KALDI:
        copy_file(options.init / "tree", scratch / "tree", Edits.CHECKED)  # Over the one that Kaldi wrote.
        source = programs.reading(options.init / "final.mdl")
        programs.run(["copy-transition-model", source, "0.trans_mdl"], cwd=scratch)
    elif options.keep_output and options.init and AcousticModel.load(options.init).tree is not None:
        raise InputError(f"{options.init} has the built-in engine's tree. Drop --keep-output or --engine.")
    return Hmm.read(scratch / "tree", scratch / "0.trans_mdl")


def _shuffled(
    egs: Mapping[str, Sequence[Eg]], repeats: Mapping[str, int], options: TrainOptions
) -> tuple[list[Eg], float]:
    """The examples of all the epochs in order, and the minibatches that they make. Copies take turns."""
    versions = [own for name, own in egs.items() for _ in range(repeats.get(name, 1))]
    steps = max(1.0, sum(own[0].frames for own in versions) * FRAME_SHIFT / options.batch_seconds)
    epochs = max(options.epochs, int(np.ceil(options.min_steps / steps)))
    if epochs > options.epochs:
        log.info(
            "Training for %d epochs and not %d, to reach --min-steps %d",
            *(epochs, options.epochs, options.min_steps),
        )
    random = np.random.default_rng(options.seed)
    order = [
        versions[place][(place + epoch) % len(versions[place])]
        for epoch in range(epochs)
        for place in random.permutation(len(versions))
    ]
    return order, epochs * steps


def _batch_sizes(egs: Sequence[Eg], layers: int, seconds: float) -> str:
    """For each length of input, with its context, the numbers of examples that a minibatch may have."""
    return "/".join(
        f"{nnet.SUBSAMPLING * (frames + 2 * layers)}=1:{max(1, round(seconds / FRAME_SHIFT / frames))}"
        for frames in sorted({eg.frames for eg in egs})
    )


def prepare(feats: Path, supervision: Path, folder: Path, options: JobOptions, jobs: int) -> None:
    """Make the tree, the first network, the examples and the plan, unless those of these inputs exist."""
    _refuse_unsupported(supervision, options)
    scratch, trainer = folder / SCRATCH, options.trainer
    inputs = f"{checkpoint_of(feats, supervision, folder, options).inputs} {jobs}"
    if (scratch / PLAN).exists() and Plan.load(scratch).inputs == inputs:
        log.info("Resuming after the iterations that have finished")
        return
    (scratch / PLAN).unlink(missing_ok=True)
    shutil.rmtree(scratch, ignore_errors=True)
    job = Job(options, FeatureStore(feats), supervision, folder)
    labels, repeats = job.acceptors()
    names, size = job.store.names_among(labels.acceptors), len(labels.units)
    hmm = _make_hmm(job, labels, scratch)
    model = job.initial_model(labels.units, hmm.context_tree())
    averaged(model, {path: AcousticModel.load(path) for path in options.average_with})  # To fail early.
    model.save(scratch)
    order, layers = np.argsort(hmm.pdfs()), model.network.shape.layers
    shared = families(model.units, model.tree)[order] if options.share_marks else None
    extra = nnet.Regularisers(trainer.channel_mask, trainer.time_mask, DROPOUT, shared)
    (scratch / "0.raw").write_bytes(nnet.to_nnet3(nnet.with_outputs(_weights(model), order), extra))

    given = job.denominator()
    bigram = given or unit_bigram((labels.acceptors[name] for name in names), size)
    graphs = TrainingGraphs(bigram, size, model.tree, scaled_bigram(bigram, options.numerator_scale))
    expanded = graphs.numerator if given is None else graphs.emitting
    write_fst(scratch / "bigram.fst", bigram)
    write_fst(scratch / "den.fst", denominator_fst(graphs.denominator, hmm))
    stores = [job.store, *job.copies()]
    egs = make_egs(
        stores, names, lambda n: expanded(labels.acceptors[n]), model.moments, layers, hmm, scratch
    )

    shuffled, steps = _shuffled(egs, repeats, trainer)
    count = deal_out(shuffled, steps, jobs, scratch)
    peak = trainer.learning_rate * (_RATE_FACTOR if options.init else _RATE_FACTOR_AFRESH)
    rates = [peak * (1 - (n + 0.5) / count) for n in range(count)]
    if not options.init and count > 1:
        rates[0] *= _WARM_UP
    batches, others = _batch_sizes(shuffled, layers, trainer.batch_seconds), options.average_with
    Plan(inputs, jobs, rates, batches, trainer.seed, [str(path.absolute()) for path in others]).save(scratch)
    log.info("About %d steps, in %d iterations of %d jobs", steps, count, jobs)
