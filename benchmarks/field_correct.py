#!/usr/bin/env python3
"""Simulates a person who corrects the ELAN file in <out>, in the report's order, and saves it in <dir>.

The person never errs: for each utterance, they put in the script's lines for the clips under it.
"""

import pympi

from cribless.annotations.tiers import Interval, Passage
from cribless.decoding.ctm import read_ctm
from cribless.jobs import tool
from cribless.report.priority import teaching_order
from cribless.text.textfile import read_table


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--minutes", type=tool.positive, required=True)
    parser.add_paths("out", "clips", "truth", "dir")
    args = parser.parse_args()
    (path,), (words,) = args.out.glob("elan/*.eaf"), read_ctm(args.out / "ctm").values()
    eaf, truth = pympi.Eaf(path), read_table(args.truth)
    spans = {name: list(map(float, span.split())) for name, span in read_table(args.clips).items()}
    clips = [Interval(start, end, truth[name]) for name, (start, end) in spans.items() if name in truth]
    passages = [
        Passage(
            start / 1000, end / 1000, text, tuple(w for w in words if start <= 500 * (w.start + w.end) < end)
        )
        for start, end, text in eaf.get_annotation_data_for_tier("utterances")
    ]
    chosen: dict[Interval, None] = {}
    for passage in map(passages.__getitem__, teaching_order(passages)):
        for clip in clips:
            room = (
                60 * args.minutes - sum(c.end - c.start for c in chosen) if clip.overlap(passage) > 0.3 else 0
            )
            if clip.end - clip.start <= room:
                chosen[clip] = None
    replaced = [p for p in passages if any(clip.overlap(p) > 0 for clip in chosen)]
    for tier in ("utterances", "words", "status"):
        for start, end, _ in eaf.get_annotation_data_for_tier(tier):
            if any(p.start <= (start + end) / 2000 < p.end for p in replaced):
                eaf.remove_annotation(tier, (start + end) // 2, clean=False)
    for clip in chosen:
        eaf.add_annotation("utterances", round(1000 * clip.start), round(1000 * clip.end), clip.text)
    eaf.to_file(args.dir / path.name)


if __name__ == "__main__":
    tool.run(main)
