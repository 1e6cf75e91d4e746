#!/usr/bin/env python3
"""Ranks systems by their confidence on the same audio, prints the table, and writes it to <out>.

Each ctm is from steps/decode.sh --confidences true. MAP is a folder with a calibration.json, such as a
model; where there is none, the shipped map serves. If a system's script has no spaces between words, the
estimated errors are of characters.
"""

from pathlib import Path

from tabulate import tabulate

from cribless.confidence.calibration import Calibration, read_confidences
from cribless.confidence.ranking import Standing, rank
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.text.orthography import Orthography
from cribless.text.table import write_rows

HEADER = ("system", "words", "confidence", "guarded", "the best's lead", "estimated {}", "verdict")


def row(standing: Standing, is_best: bool) -> list[str]:
    verdict = "best" if is_best else "significantly lower" if standing.is_beaten else "no clear difference"
    return [
        *(standing.system, str(standing.words), f"{standing.mean:.3f}", f"{standing.guarded:.3f}"),
        "" if is_best else "[{:.3f}, {:.3f}]".format(*standing.behind),
        "{:.0f} [{:.0f}, {:.0f}]".format(*standing.estimate),
        verdict + ("; it writes fewer letters" if standing.guarded < 0.97 * standing.mean else ""),
    ]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--system", nargs=3, action="append", required=True, metavar=("NAME", "CTM", "MAP"))
    parser.add_paths("out")
    args = parser.parse_args()
    systems = {n: (read_confidences(Path(ctm)), Calibration.of_model(Path(by))) for n, ctm, by in args.system}
    if len(systems) < len(args.system):
        raise InputError("a system is named twice. Give each once.")
    if not any(tokens for tokens, _ in systems.values()):
        raise InputError("no system found a word. Check that the audio holds speech.")
    folders = (folder for _, ctm, by in args.system for folder in (Path(ctm).parent, Path(by)))
    in_characters = any(Orthography.load(folder).spaces != "words" for folder in folders)
    header = [name.format("CER" if in_characters else "WER") for name in HEADER]
    rows = [row(standing, not place) for place, standing in enumerate(rank(systems, in_characters))]
    write_rows(args.out, header, rows)
    print(tabulate(rows, header, "plain", disable_numparse=True))


if __name__ == "__main__":
    tool.run(main)
