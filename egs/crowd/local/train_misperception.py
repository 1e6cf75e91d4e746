#!/usr/bin/env python3
"""Learns how listeners write phones, by EM, from speech whose phones are known.

<data> is a data directory with phones as its text, <clips> is its clips, and <merged> is from
local/merge_transcripts.py --units letters. <units> is a folder whose phones.txt has those phones and more.
"""

from cribless.crowd.misperception import learn
from cribless.crowd.networks import best_path, join_clips, read_networks
from cribless.data.datadir import read_data_dir
from cribless.decoding.lang import read_symbols
from cribless.errors import InputError
from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("data", "clips", "merged", "units", "dir")
    args = parser.parse_args()
    data, clips, units = (
        read_data_dir(args.data),
        read_data_dir(args.clips),
        read_symbols(args.units / "phones.txt"),
    )
    networks = join_clips(data, clips, read_networks(args.merged, clips))
    for name in networks:
        if name not in data.text or not set(data.text[name]) <= set(units[1:]):
            raise InputError(
                f"{args.data / 'text'}, {name}: give it the phones of {args.units / 'phones.txt'}."
            )
    learn(units, [(data.text[name], best_path(network)) for name, network in networks.items()]).save(args.dir)


if __name__ == "__main__":
    tool.run(main)
