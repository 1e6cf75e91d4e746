#!/usr/bin/env python3
"""The job of steps/train_seq2seq.sh."""

import logging
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import torch

from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.options import TrainOptions
from cribless.decoding.lang import unit_table, write_symbols
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs import tool
from cribless.lexicon.units import first_pronunciations
from cribless.seq2seq.model import Seq2seqModel
from cribless.seq2seq.network import AUGMENTATIONS, Seq2seq, Sizes
from cribless.seq2seq.text import Sentences, Sounds
from cribless.seq2seq.training import TextOptions, fit
from cribless.text.words import spell


def start(args: Namespace, store: FeatureStore, units: list[str], symbols: int) -> Seq2seqModel:
    torch.manual_seed(args.seed)
    moments = store.pooled_moments()
    source = AcousticModel.load(args.tdnn)
    lower = replace(source.network.shape, inputs=moments.shape[1], outputs=len(units))
    network = Seq2seq(Sizes(lower, args.blstms, args.cells, args.augment, symbols))
    if args.init:
        earlier = Seq2seqModel.load(args.init)
        if (earlier.units, earlier.network.sizes) != (units, network.sizes):
            raise InputError(
                f"{args.init} has other letters or sizes. Give --init a model with these data and options."
            )
        network = earlier.network
    if args.keep_tdnn:
        store.check_front_end(source.front_end)
        network.lower = source.network.with_new_output(len(units))
    return Seq2seqModel(store.front_end, units, network, moments)


def main() -> None:
    parser = tool.Parser(__doc__)
    for name in ("--text", "--lexicon", "--init"):
        parser.add_argument(name, type=tool.optional_path)
    parser.add_argument("--tdnn", type=Path, required=True)
    parser.add_argument("--keep-tdnn", type=tool.boolean, required=True)
    parser.add_argument("--augment", choices=AUGMENTATIONS, required=True)
    for name in ("--blstms", "--cells", "--batch-letters"):
        parser.add_argument(name, type=tool.count, required=True)
    for name in ("--epochs", "--pretrain-steps", "--seed"):
        parser.add_argument(name, type=int, required=True)
    for name in ("--channel-mask", "--time-mask", "--ctc-weight", "--text-share", "--text-noise"):
        parser.add_argument(name, type=tool.fraction, required=True)
    for name in ("--learning-rate", "--batch-seconds"):
        parser.add_argument(name, type=tool.positive, required=True)
    parser.add_argument("--checkpoint-seconds", type=tool.weight, required=True)
    parser.add_paths("feats", "dir")
    args = parser.parse_args()
    if (args.augment == "none") == bool(args.text) or (args.pretrain_steps and not args.text):
        raise InputError("--text and --pretrain-steps go with --augment mmda or psda, which needs --text.")
    if args.epochs < 0 or not args.epochs + args.pretrain_steps:
        raise InputError("there is nothing to do. Raise --epochs or --pretrain-steps.")
    store, checkpoint = FeatureStore(args.feats), Checkpoint.of_job(args)
    units = unit_table(unit for words in store.data.text.values() for unit in spell(words))
    text = args.text and Sentences(args.text, units)
    lexicon = first_pronunciations(args.lexicon, None) if args.lexicon and text else {}
    if lexicon:
        known = len(text.words & lexicon.keys())
        logging.getLogger("cribless").info(
            "%d of %d words have phones; the rest are spelt", known, len(text.words)
        )
    sounds = Sounds(units, lexicon)
    model = start(args, store, units, len(sounds))
    masks = args.channel_mask, args.time_mask
    options = TrainOptions(args.epochs, args.learning_rate, *masks, args.seed, args.batch_seconds, checkpoint)
    text_options = TextOptions(args.pretrain_steps, args.text_share, args.text_noise, args.batch_letters)
    fit(model, store, text, sounds, args.ctc_weight, text_options, options)
    write_symbols(args.dir / "phones.txt", units)
    model.save(args.dir)
    checkpoint.remove()


if __name__ == "__main__":
    tool.run(main)
