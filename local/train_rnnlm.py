#!/usr/bin/env python3
"""The job of steps/train_rnnlm.sh."""

import torch

from cribless.acoustic.checkpoint import Checkpoint
from cribless.acoustic.options import TrainOptions
from cribless.decoding.lang import read_symbols
from cribless.jobs import tool
from cribless.seq2seq.language_model import LanguageModel, LetterLstm
from cribless.seq2seq.text import Sentences


def main() -> None:
    parser = tool.Parser(__doc__)
    for name in ("--cells", "--steps", "--batch-letters"):
        parser.add_argument(name, type=tool.count, required=True)
    parser.add_argument("--learning-rate", type=tool.positive, required=True)
    parser.add_argument("--checkpoint-seconds", type=tool.weight, required=True)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_paths("letters", "text", "dir")
    args = parser.parse_args()
    units, checkpoint = read_symbols(args.letters), Checkpoint.of_job(args)
    torch.manual_seed(args.seed)
    model = LanguageModel(units, LetterLstm(len(units), args.cells))
    options = TrainOptions(1, args.learning_rate, 0.0, 0.0, args.seed, checkpoint=checkpoint)
    model.fit(Sentences(args.text, units), args.steps, args.batch_letters, options)
    model.save(args.dir)
    checkpoint.remove()


if __name__ == "__main__":
    tool.run(main)
