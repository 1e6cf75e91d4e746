#!/usr/bin/env python3
"""Scores the alignments of benchmarks/align.sh by the clips, and writes <dir>/results.md.

Within    the words that were said and lie wholly in their own clip. One that was passed over does not
Middle    those whose middle does
Astray    the words that were given a time, and whose middle is in no clip that has them
Listed    the clips with no text, of whose sound at least half is listed as such
Edge      how far a clip's first word starts, and its last ends, from the edge of its sound: the median,
          and the share within 100 ms. A word that is missing from its clip counts as further
"""

import math
from pathlib import Path

import numpy as np
from rapidfuzz.distance import LCSseq

from cribless.alignment.omissions import NO_TEXT, UNALIGNED
from cribless.annotations.textgrid import read_textgrid
from cribless.annotations.tiers import Interval
from cribless.files import write_lines
from cribless.jobs import tool
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines

HEADER = (
    *("Language", "Aligner", "Case", "Minutes", "Words", "Within, %", "Middle, %", "Astray", "Listed"),
    *("Edge, ms", "Edge within 100 ms, %", "Wall, s", "Processor, s", "Memory, GB"),
)
ROUNDING = 0.0051  # Seconds. The aligners' times are in hundredths, and the clips' edges are not.


def timed_words(textgrid: Path, orthography: Orthography) -> list[Interval]:
    words = read_textgrid(textgrid).get("words", []) if textgrid.exists() else []
    return [Interval(w.start, w.end, part) for w in words for part in orthography.words(w.text)]


def scores(clips: Path, words: list[Interval], listed: list[Interval], orthography: Orthography) -> list[str]:
    total, within, inside, errors, found, end = 0, 0, 0, [], [], 0.0
    middles = [(word.start + word.end) / 2 for word in words]
    for *times, text in (line.split("\t") for line in read_lines(clips)):
        (start, end, onset, offset), said = map(float, times), orthography.words(text)
        if not said:
            sound = Interval(onset, offset, "")
            found.append(sum(max(sound.overlap(other), 0) for other in listed) >= (offset - onset) / 2)
            continue
        here = words[slice(*np.searchsorted(middles, [start, end]))]
        blocks = LCSseq.opcodes(said, [word.text for word in here]).as_matching_blocks()
        own = {block.a + n: here[block.b + n] for block in blocks for n in range(block.size)}
        total, inside = total + len(said), inside + len(own)
        within += sum(start - ROUNDING <= w.start and w.end <= end + ROUNDING for w in own.values())
        errors.append(abs(own[0].start - onset) if 0 in own else math.inf)
        errors.append(abs(own[len(said) - 1].end - offset) if len(said) - 1 in own else math.inf)
    return [
        *(f"{end / 60:.1f}", f"{total:,}", f"{100 * within / total:.1f}", f"{100 * inside / total:.1f}"),
        *(str(len(words) - inside), f"{sum(found)} of {len(found)}" if found else ""),
        *(f"{1000 * np.median(errors):.0f}", f"{100 * np.mean(np.array(errors) <= 0.1):.1f}"),
    ]


def listed_speech(listing: Path) -> list[Interval]:
    rows = [line.split("\t") for line in read_lines(listing)] if listing.exists() else []
    return [Interval(float(start), float(end), "") for _, start, end, kind, _ in rows if kind == NO_TEXT]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--row", nargs=3, action="append", default=[], help="a language, an aligner and a case"
    )
    parser.add_paths("field", "dir")
    args = parser.parse_args()
    costs = {
        job: [f"{60 * float(wall):.0f}", f"{60 * float(processor):.0f}", memory]
        for job, wall, processor, memory in (
            line.split("\t") for line in read_lines(args.dir / "costs.tsv")[1:]
        )
    }
    rows = [list(HEADER), ["---"] * len(HEADER)]
    for language, aligner, case in args.row:
        orthography, work = Orthography.named(args.field / language / "main/model"), args.dir / language
        out = work / aligner / case
        words = timed_words(
            out / ("long.TextGrid" if aligner == "mfa" else "textgrid/long.TextGrid"), orthography
        )
        figures = scores(work / "cases" / case / "clips", words, listed_speech(out / UNALIGNED), orthography)
        rows.append([language, aligner, case, *figures, *costs.get(f"{language} {aligner} {case}", [""] * 3)])
    rows += [[*job.split(), *[""] * 8, *cost] for job, cost in costs.items() if job.endswith("training")]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    write_lines(args.dir / "results.md", lines)
    print(*lines, sep="\n")


if __name__ == "__main__":
    tool.run(main)
