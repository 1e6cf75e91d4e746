#!/usr/bin/env python3
"""Writes a user's transcripts, by recording: text, ctm, ELAN, TextGrid, SRT, report.html and an index.

A file in <dir> that a person has changed is kept, and its new version goes beside it.
"""

import logging

from cribless.confidence.calibration import Calibration
from cribless.data.datadir import read_data_dir
from cribless.decoding.ctm import ALTERNATIVES, read_ctm
from cribless.files import file_digest
from cribless.jobs import tool
from cribless.report.estimate import estimated_errors
from cribless.report.inputs import Inputs
from cribless.report.page import render
from cribless.report.publishing import publish_transcripts
from cribless.report.sound import read_sounds
from cribless.report.training import TRAINING, Training
from cribless.report.transcripts import assemble
from cribless.spotting.index import Index
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_table

log = logging.getLogger("cribless")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--model", type=tool.optional_path, help="gives the verdict, the rounds and the letters"
    )
    parser.add_argument("--text", type=tool.optional_path, help="from prepare_text.py")
    parser.add_argument("--corrections", type=tool.optional_path, help="from prepare_corrections.py")
    parser.add_argument("--merged", type=tool.optional_path, help="from add_corrections.py: what was decoded")
    parser.add_argument(
        "--trained-on", type=tool.boolean, default=False, help="the model learned from this audio"
    )
    parser.add_argument("--lm", type=tool.optional_path, help="the word model's folder, for its weights")
    parser.add_argument(
        "--alternatives", type=tool.optional_path, help="the decoding that has them, if it is not <decode>"
    )
    parser.add_argument("--sounds", type=tool.optional_path, help="from make_sounds.py")
    parser.add_paths("data", "decode", "dir")
    args = parser.parse_args()
    inputs = Inputs.load(args.data, args.text, args.corrections, args.lm)
    training = Training.load(args.model) if args.model and (args.model / TRAINING).exists() else None
    data = read_data_dir(args.merged) if args.merged else inputs.data
    corrected = read_table(args.merged / "corrected") if args.merged else {}
    calibration = Calibration.shipped(True) if args.trained_on else Calibration.of_model(args.model)
    tokens = read_ctm(args.decode / "ctm")
    tokens |= {name: calibration.applied(said) for name, said in tokens.items() if name not in corrected}
    orthography = Orthography.load(args.model) if args.model else PLAIN
    rivals = (args.alternatives or args.decode) / ALTERNATIVES
    transcripts = assemble(data, tokens, corrected, orthography, read_ctm(rivals) if rivals.exists() else {})
    if estimate := estimated_errors(transcripts, calibration, training):
        log.info("%s", estimate)
    sounds = read_sounds(args.sounds) if args.sounds else None
    files = {"report.html": [render(transcripts, inputs, training, estimate, sounds, orthography)]}
    if training:
        files["verdict"] = training.verdict()
    diverted = publish_transcripts(args.dir, transcripts, orthography, args.data, files)
    Index.of(transcripts, orthography).save(args.dir, file_digest(args.dir / diverted.get("ctm", "ctm")))


if __name__ == "__main__":
    tool.run(main)
