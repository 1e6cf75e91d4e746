#!/usr/bin/env python3
"""Merges listeners' transcripts of each clip, weighing each listener by a learned reliability.

<table> is a result file of Toloka or Mechanical Turk, or has rows of clip, listener and text. <dir> gets the
best transcripts in `text`, the confusion networks in `networks`, listeners.tsv and left_out.tsv.
"""

import logging
from collections import Counter

from cribless.crowd.answers import read_answers
from cribless.crowd.merge import Merged, merge
from cribless.crowd.networks import SUMMARY_VERSION, best_path, table_key, write_networks
from cribless.crowd.screen import REASONS, screen
from cribless.data.datadir import read_data_dir
from cribless.errors import InputError
from cribless.files import write_json
from cribless.jobs import tool
from cribless.text.table import write_rows
from cribless.text.textfile import write_table
from cribless.text.words import BOUNDARY, spell

log = logging.getLogger("cribless")
OUTPUTS = ("text", "networks", "listeners.tsv", "left_out.tsv")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--units", choices=["words", "letters"], default="words", help="letters, for nonsense"
    )
    parser.add_argument("--clips", type=tool.optional_path, help="a data directory; other clips are left out")
    parser.add_argument("--clip-column", default="", help="where the header leaves a choice")
    parser.add_argument("--text-column", default="")
    parser.add_argument("--encoding", help="if the table is not UTF-8; by default it is guessed")
    parser.add_paths("table", "dir")
    args = parser.parse_args()
    if args.table.resolve() in [(args.dir / name).resolve() for name in OUTPUTS]:
        raise InputError(f"the result would overwrite {args.table}. Choose another output folder.")
    answers = read_answers(args.table, args.encoding, args.clip_column, args.text_column)
    found = screen(answers, {u.name for u in read_data_dir(args.clips).utterances} if args.clips else None)
    if not found.clips:
        raise InputError(
            f"{args.table} names none of the clips in {args.clips}. Give answers for the same audio, "
            "cut into clips of the same length."
        )
    in_letters = args.units == "letters"
    heard = {
        clip: {listener: spell(words)[:-1] if in_letters else words for listener, words in given.items()}
        for clip, given in found.clips.items()
        if given
    }
    merged = merge(heard) if heard else Merged({}, {})

    networks = {table_key(clip): merged.networks.get(clip, []) for clip in found.clips}
    texts = {clip: ("" if in_letters else " ").join(best_path(network)) for clip, network in networks.items()}
    write_table(
        args.dir / "text", {clip: " ".join(t.replace(BOUNDARY, " ").split()) for clip, t in texts.items()}
    )
    write_networks(args.dir / "networks", networks)
    used = Counter(listener for given in heard.values() for listener in given)
    ranked = sorted(merged.reliability.items(), key=lambda pair: -pair[1])
    listeners = [(name, str(used[name]), f"{share:.3f}") for name, share in ranked]
    write_rows(args.dir / "listeners.tsv", ("listener", "answers", "reliability"), listeners)
    left_out = [(str(a.line), reason, a.clip, a.listener, a.text) for a, reason in found.left_out]
    write_rows(args.dir / "left_out.tsv", ("line", "reason", "clip", "listener", "text"), left_out)
    reasons, sizes = Counter(r for _, r in found.left_out), Counter(map(len, found.clips.values()))
    counts = {"answers": len(answers), "left_out": reasons, "clips_by_listeners": dict(sorted(sizes.items()))}
    write_json(args.dir / "summary.json", SUMMARY_VERSION, {"units": args.units, **counts})

    log.info("Merged %d answers by %d listeners, of %d clips", used.total(), len(used), len(found.clips))
    for reason, count in reasons.items():
        log.warning("Left out %d answers that %s (%s in left_out.tsv)", count, REASONS[reason], reason)
    if sizes[0] or sizes[1]:
        log.warning(
            "%d clips have one listener, whose text stands; %d have none, and no words", sizes[1], sizes[0]
        )


if __name__ == "__main__":
    tool.run(main)
