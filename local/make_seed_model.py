#!/usr/bin/env python3
"""Joins the universal recogniser to a learned channel, which gives an acoustic model over letters."""

from dataclasses import replace

from cribless.acoustic.model import AcousticModel
from cribless.decipher.context import fit, pairs_of
from cribless.decipher.key import Key
from cribless.jobs import tool
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_transcripts


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--start-share", type=tool.fraction, default=0.0, help="of the start, if decipherment kept one"
    )
    parser.add_argument("--sharpness", type=tool.positive, default=1.0, help="a power of the channel's odds")
    parser.add_argument(
        "--phones", type=tool.optional_path, help="what was deciphered: edits are then allowed"
    )
    parser.add_paths("universal", "decipher", "dir")
    args = parser.parse_args()
    model, key = AcousticModel.load(args.universal), Key.load(args.decipher)
    channel, insertions = key.channel, None
    if args.phones:
        pairs = pairs_of(key, read_transcripts(args.decipher / "text"), read_transcripts(args.phones))
        insertions = fit(key, pairs, Orthography.load(args.decipher)).insertions(key.phones, model.units)
    if (args.decipher / "start/channel.json").exists():
        channel = channel.blended(Key.load(args.decipher / "start").channel, args.start_share)
    key = replace(key, channel=channel.sharpened(args.sharpness))
    seed = replace(
        model,
        units=key.letters,
        channel=key.unit_channel(model.units),
        insertions=insertions,
        deletions=channel.silence_weights() if args.phones else None,
    )
    seed.save(args.dir)


if __name__ == "__main__":
    tool.run(main)
