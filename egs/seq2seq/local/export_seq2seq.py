#!/usr/bin/env python3
"""Gathers an encoder-decoder and its search options into one folder that can be moved."""

from cribless.acoustic.model_folder import files_of, write_bundle
from cribless.confidence.calibration import CALIBRATION
from cribless.files import copy_file
from cribless.jobs import tool
from cribless.ownership import remove
from cribless.seq2seq.language_model import LM_FILES
from cribless.seq2seq.model import DESCRIPTION, MODEL_FILES
from cribless.seq2seq.search import BeamOptions


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--lm", type=tool.optional_path, help="goes in too, if the options give it weight")
    parser.add_argument("--calibration", type=tool.optional_path, help="from learn_calibration.py")
    parser.add_paths("config", "model", "dir")
    args = parser.parse_args()
    files = {name: args.model / name for name in files_of(args.model, MODEL_FILES)} | {
        "decode.conf": args.config
    }
    if BeamOptions.read(args.config).lm_weight:
        if not args.lm:
            parser.error(f"{args.config} has an --lm-weight, so give --lm")
        files |= {name: args.lm / name for name in LM_FILES}
    remove(args.dir / CALIBRATION)
    if args.calibration:
        copy_file(args.calibration / CALIBRATION, args.dir / CALIBRATION)
    write_bundle(files, args.dir, DESCRIPTION)


if __name__ == "__main__":
    tool.run(main)
