"""Training an attention encoder-decoder, and a language model of letters to fuse with it."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import torch

from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.options import TrainOptions
from cribless.decoding.lang import read_symbols, unit_table, write_symbols
from cribless.environment import recipes
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count, Fraction, Positive, values_of
from cribless.lexicon.units import first_pronunciations
from cribless.seq2seq.language_model import LanguageModel, LetterLstm
from cribless.seq2seq.model import Seq2seqModel
from cribless.seq2seq.network import Seq2seq, Sizes
from cribless.seq2seq.text import Sentences, Sounds
from cribless.seq2seq.training import TextOptions, fit
from cribless.text.words import spell

log = logging.getLogger(__name__)


CheckpointSeconds = Annotated[float, "the time between the checkpoints that the same command goes on from"]
LearningRate = Annotated[Positive, "the learning rate at its peak"]
Seed = Annotated[int, "seeds the first weights and the order of the batches"]


@dataclass(frozen=True)
class Seq2seqOptions:
    augment: Annotated[Literal["none", "mmda", "psda"], "with mmda or psda, it learns from text too"] = "none"
    text: Annotated[Path | None, "that text, normalised by local/prepare_text.py"] = None
    lexicon: Annotated[Path | None, "the augmenting encoder reads these phones in place of letters"] = None
    on_text: TextOptions = TextOptions()
    init: Annotated[Path | None, "a model of this step, with the same sizes, to go on from"] = None
    tdnn: Annotated[Path, "an acoustic model, whose size the TDNN has; by default, models/universal"] = (
        recipes() / "models/universal"
    )
    keep_tdnn: Annotated[bool, "if true, the TDNN starts from that model's weights too"] = False
    blstms: Annotated[Count, "above the TDNN"] = 1
    cells: Annotated[Count, "of the decoder"] = 256
    epochs: Annotated[int, "passes over the speech; with 0, it stops after --pretrain-steps"] = 60
    ctc_weight: Annotated[Fraction, "attention has the rest"] = 0.5
    learning_rate: LearningRate = 0.004
    channel_mask: Annotated[Fraction, "the share of the feature dimensions hidden in an utterance"] = 0.6
    time_mask: Annotated[Fraction, "the share of its frames that are hidden"] = 0.35
    batch_seconds: Annotated[Positive, "the speech in each step"] = 45.0
    checkpoint_seconds: CheckpointSeconds = 60.0
    seed: Seed = 0


@dataclass(frozen=True)
class RnnlmOptions:
    cells: Annotated[Count, "of the LSTM"] = 384
    steps: Annotated[Count, "of training"] = 3000
    batch_letters: Annotated[Count, "in each step"] = 1500
    learning_rate: LearningRate = 0.008
    checkpoint_seconds: CheckpointSeconds = 60.0
    seed: Seed = 0


def _start(o: Seq2seqOptions, store: FeatureStore, units: list[str], symbols: int) -> Seq2seqModel:
    torch.manual_seed(o.seed)
    moments = store.pooled_moments()
    source = AcousticModel.load(o.tdnn)
    lower = replace(source.network.shape, inputs=moments.shape[1], outputs=len(units))
    network = Seq2seq(Sizes(lower, o.blstms, o.cells, o.augment, symbols))
    if o.init:
        earlier = Seq2seqModel.load(o.init)
        if (earlier.units, earlier.network.sizes) != (units, network.sizes):
            raise InputError(
                f"{o.init} has other letters or sizes. Give --init a model with these data and options."
            )
        network = earlier.network
    if o.keep_tdnn:
        store.check_front_end(source.front_end)
        network.lower = source.network.with_new_output(len(units))
    return Seq2seqModel(store.front_end, units, network, moments)


def _train_seq2seq(feats: Path, folder: Path, o: Seq2seqOptions) -> None:
    store, checkpoint = FeatureStore(feats), Checkpoint.of_job(folder, feats=feats, **values_of(o))
    units = unit_table(unit for words in store.data.text.values() for unit in spell(words))
    text = Sentences(o.text, units) if o.text else None
    lexicon = first_pronunciations(o.lexicon, None) if o.lexicon and text else {}
    if lexicon and text:
        known = len(text.words & lexicon.keys())
        log.info("%d of %d words have phones; the rest are spelt", known, len(text.words))
    sounds = Sounds(units, lexicon)
    model, masks = _start(o, store, units, len(sounds)), (o.channel_mask, o.time_mask)
    options = TrainOptions(o.epochs, o.learning_rate, *masks, o.seed, o.batch_seconds, checkpoint)
    fit(model, store, text, sounds, o.ctc_weight, o.on_text, options)
    write_symbols(folder / "phones.txt", units)
    model.save(folder)
    checkpoint.remove()


def train_seq2seq(feats: Path, folder: Path, *, options: Seq2seqOptions, jobs: Jobs) -> None:
    """Trains an attention encoder-decoder with joint CTC, on the letters of <feats>/text."""
    pretrain_steps = options.on_text.pretrain_steps
    if (options.augment == "none") == bool(options.text) or (pretrain_steps and not options.text):
        raise InputError("--text and --pretrain-steps go with --augment mmda or psda, which needs --text.")
    if not options.epochs + pretrain_steps:
        raise InputError("there is nothing to do. Raise --epochs or --pretrain-steps.")
    jobs.run(folder / "log/train.log", partial(_train_seq2seq, feats, folder, options), jobs.nj)


def _train_rnnlm(letters: Path, text: Path, folder: Path, o: RnnlmOptions) -> None:
    units, checkpoint = (
        read_symbols(letters),
        Checkpoint.of_job(folder, letters=letters, text=text, **values_of(o)),
    )
    torch.manual_seed(o.seed)
    model = LanguageModel(units, LetterLstm(len(units), o.cells))
    options = TrainOptions(1, o.learning_rate, 0.0, 0.0, o.seed, checkpoint=checkpoint)
    model.fit(Sentences(text, units), o.steps, o.batch_letters, options)
    model.save(folder)
    checkpoint.remove()


def train_rnnlm(letters: Path, text: Path, folder: Path, *, options: RnnlmOptions, jobs: Jobs) -> None:
    """Trains an LSTM language model of letters, for shallow fusion.

    <letters> is an encoder-decoder's phones.txt, and <text> is normalised by local/prepare_text.py.
    """
    jobs.run(folder / "log/train.log", partial(_train_rnnlm, letters, text, folder, options), jobs.nj)
