#!/usr/bin/env python3
"""Writes <dir>/lexicon.txt: <lexicon>, with each phone as the nearest that the language has in <own>."""

from cribless.jobs import tool
from cribless.lexicon.entries import read_lexicon, write_lexicon
from cribless.lexicon.pooling import in_inventory, phones_of


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("lexicon", "own", "dir")
    args = parser.parse_args()
    mapped = in_inventory(read_lexicon(args.lexicon), phones_of(read_lexicon(args.own)))
    write_lexicon(args.dir / "lexicon.txt", mapped)


if __name__ == "__main__":
    tool.run(main)
