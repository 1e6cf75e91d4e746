#!/usr/bin/env python3
"""Writes a user's transcripts, by recording: text, ctm, ELAN, TextGrid, SRT and report.html.

A file in <dir> that a person has changed is kept, and its new version goes beside it.
"""

import logging
from pathlib import PurePosixPath

from cribless.annotations.ledger import publish
from cribless.confidence.calibration import Calibration
from cribless.data.datadir import read_data_dir
from cribless.decoding.ctm import read_ctm
from cribless.jobs import tool
from cribless.report.estimate import estimated_errors
from cribless.report.inputs import Inputs
from cribless.report.page import render
from cribless.report.sound import read_sounds
from cribless.report.training import TRAINING, Training
from cribless.report.transcripts import assemble, transcript_files
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_lines, read_table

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
    transcripts = assemble(data, tokens, corrected, orthography)
    files = transcript_files(transcripts, args.dir, orthography)
    if estimate := estimated_errors(transcripts, calibration, training):
        log.info("%s", estimate)
    sounds = read_sounds(args.sounds) if args.sounds else None
    files[PurePosixPath("report.html")] = [render(transcripts, inputs, training, estimate, sounds)]
    if training:
        files[PurePosixPath("verdict")] = training.verdict()
    for name in ("skipped", "damaged"):
        if (args.data / name).exists():
            files[PurePosixPath(name)] = read_lines(args.data / name)
    if diverted := publish(args.dir, files, transcripts):
        log.warning("Kept %d files in %s that you have changed. Their new versions:", len(diverted), args.dir)
        for old, new in list(diverted.items())[:5]:
            log.warning("  %s is now written as %s", old, new)


if __name__ == "__main__":
    tool.run(main)
