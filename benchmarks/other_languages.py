#!/usr/bin/env python3
"""The verdict of `cribless transcribe` when each language's model is given each language's held-out speech.

<corpus> has <language>/test, as egs/field lays it out. Each <model> is a folder named <language>/.../model.
No transcript is read.
"""

import re
from pathlib import Path

import cribless
from cribless.files import visible_files
from cribless.jobs import tool
from cribless.report.results import markdown_lines


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--clips", type=tool.count, default=40, help="of each language, evenly spread")
    parser.add_paths("corpus", "dir")
    parser.add_argument("models", type=Path, nargs="+")
    args = parser.parse_args()
    models = {next(p for p in m.parts[::-1] if (args.corpus / p / "test").is_dir()): m for m in args.models}
    for code in models:
        files = visible_files(test := args.corpus.absolute() / code / "test")
        for file in files[:: max(1, len(files) // args.clips)][: args.clips]:
            if not (link := args.dir / "audio" / code / file.relative_to(test)).exists():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(file)
    rows = []
    for own, model in models.items():
        shares, wrong = {}, 0
        for code in models:
            cribless.transcribe(model, args.dir / "audio" / code, out := args.dir / own / code)
            verdict = (out / "verdict").read_text()
            shares[code], needed = map(float, re.findall(r"([\d.]+)%", verdict))
            wrong += verdict.startswith("Yes") != (code == own)
        figures = shares.pop(own), needed, max(shares.values())
        rows.append([own, *(f"{figure:.1f}" for figure in figures), str(wrong)])
    header = ["Model", "Its own language", "Needed", "The highest other", "Wrong verdicts"]
    print(*markdown_lines(header, rows), sep="\n")


if __name__ == "__main__":
    tool.run(main)
