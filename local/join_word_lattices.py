#!/usr/bin/env python3
"""Joins the decoding jobs' word lattices into one file, and writes their confusion networks."""

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.confidence.networks import confusion_network, network_lines
from cribless.confidence.word_lattice import WORD_LATTICES, load_lattices, save_lattices
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.ownership import remove


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--nj", type=tool.count, default=1)
    parser.add_paths("dir")
    args = parser.parse_args()
    files = [args.dir / f"{WORD_LATTICES}.{job}" for job in range(1, args.nj + 1)]
    parts, (scale, *_) = zip(*map(load_lattices, files), strict=True)
    lattices = dict(sorted((name, lattice) for part in parts for name, lattice in part.items()))
    save_lattices(args.dir / WORD_LATTICES, lattices, scale)
    networks = {name: confusion_network(lattice, scale) for name, lattice in lattices.items()}
    write_lines(args.dir / "networks", network_lines(networks, FRAME_SHIFT))
    for file in files:
        remove(file)


if __name__ == "__main__":
    tool.run(main)
