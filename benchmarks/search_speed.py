#!/usr/bin/env python3
"""Times search and the report on ten hours, and finds what the alternatives add to transcribing.

The ten hours are simulated: they are all the languages' training audio, over and over under new names.
"""

import os
import resource
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
from browser import chromium
from search_sets import long_words, parser
from selenium.webdriver import Keys

from cribless.data.datadir import DataDir, read_data_dir, write_data_dir
from cribless.decoding.ctm import ALTERNATIVES, Token, read_ctm, write_ctm
from cribless.files import copy_file, write_lines
from cribless.jobs import tool
from cribless.spotting.index import INDEX
from cribless.text.textfile import read_transcripts

ROOT = Path(__file__).parent.parent
_SECONDS, _TRIES = 10 * 3600, 3
_PAINTED = "requestAnimationFrame(() => setTimeout(arguments[0]))"


def timed(*command: object) -> tuple[float, float]:
    """A command's seconds on the clock, and on the processor."""
    began, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(list(map(str, command)), check=True, capture_output=True, cwd=ROOT)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def write_ten_hours(field: Path, decodes: Path, languages: Sequence[str], folder: Path) -> None:
    joined, tokens = DataDir(), {file: dict[str, list[Token]]() for file in ("ctm", ALTERNATIVES)}
    for number in count():
        code = languages[number % len(languages)]
        data, prefix = read_data_dir(field / code / "main/feats/train"), f"{number:02d}{code}/"
        joined.recordings |= {prefix + name: source for name, source in data.recordings.items()}
        joined.seconds |= {prefix + name: seconds for name, seconds in data.seconds.items()}
        joined.utterances += [
            replace(u, name=prefix + u.name, recording=prefix + u.recording, speaker=prefix + u.speaker)
            for u in data.utterances
        ]
        for file, own in tokens.items():
            own |= {prefix + name: said for name, said in read_ctm(decodes / code / "audio" / file).items()}
        if sum(joined.seconds.values()) >= _SECONDS:
            break
    write_data_dir(folder / "data", joined)
    for file, own in tokens.items():
        write_ctm(folder / "decode" / file, own)
    timed("utils/once.py", "local/write_transcripts.py", folder / "data", folder / "decode", folder / "out")
    words, size = sum(map(len, tokens["ctm"].values())), (folder / "out" / INDEX).stat().st_size
    print(f"{joined.minutes / 60:.1f} hours, {len(joined.utterances)} utterances, {words} words")
    print(f"The index has {size / 1e6:.1f} MB")


def time_search(folder: Path, terms: Sequence[str]) -> None:
    copy_file(folder / "out/ctm", folder / "released/ctm")
    for out, number in (("out", 1), ("out", 10), ("out", 100), ("released", 1)):
        write_lines(folder / "terms", terms[:number])
        command = "steps/search.sh", "--terms", folder / "terms", folder / out
        clock, processor = min(timed(*command) for _ in range(_TRIES))
        print(f"{number} terms in {out}: {clock:.2f} s, and {processor:.2f} s on the processor")


def time_page(report: Path, terms: Sequence[str]) -> None:
    print(f"The report has {report.stat().st_size / 1e6:.0f} MB")
    with chromium() as browser:
        browser.get("about:blank")
        browser.execute_cdp_cmd("Performance.enable", {"timeDomain": "threadTicks"})

        def busy() -> float:
            metrics = browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
            return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

        steps: dict[str, Callable[[], None]] = {
            "Opening it": lambda: browser.get(report.absolute().as_uri()),
            "The first search": lambda: browser.find_element("id", "query").send_keys(terms[0], Keys.ENTER),
            "Emptying the box": lambda: browser.find_element("id", "query").clear(),
            "The next search": lambda: browser.find_element("id", "query").send_keys(terms[1], Keys.ENTER),
            "Starting to correct": lambda: browser.find_element("id", "start").click(),
            "A key": lambda: browser.switch_to.active_element.send_keys("a"),
            "Enter": lambda: browser.switch_to.active_element.send_keys(Keys.ENTER),
        }
        for name, step in steps.items():
            began, before = time.perf_counter(), busy()
            step()
            browser.execute_async_script(_PAINTED)
            clock = time.perf_counter() - began
            print(f"{name}: {clock:.2f} s, and {busy() - before:.2f} s on the page's thread")


def time_alternatives(language: Path, folder: Path) -> None:
    """All in seconds on the processor, with one job and no cached features."""
    shutil.rmtree(folder, ignore_errors=True)
    model, work = language / "main/model", folder / "out/.work"
    os.environ["CRIBLESS_CACHE"] = str(folder / "cache")
    _, whole = timed(
        "steps/transcribe.sh", "--nj", 1, model, language / "test/out/.work/data", folder / "out"
    )
    costs: dict[str, list[float]] = {"false": [], "true": []}
    for wanted in list(costs) * _TRIES:
        options = "--nj", 1, "--confidences", "true", "--alternatives", wanted
        _, decoding = timed("steps/decode.sh", *options, model, model, work / "feats", folder / wanted)
        _, writing = timed(
            "local/write_transcripts.py",
            "--model",
            model,
            work / "data",
            folder / wanted,
            folder / f"out-{wanted}",
        )
        costs[wanted].append(decoding + writing)
    added = min(costs["true"]) - min(costs["false"])
    print(f"Transcribing {language.name} takes {whole:.1f} s, of which the alternatives take {added:.1f} s")


def main() -> None:
    args = parser(__doc__).parse_args()
    words = [
        w for code in args.languages for w in long_words(read_transcripts(args.field / code / "truth/test"))
    ]
    terms, folder = np.random.default_rng(0).permutation(words).tolist(), args.dir / "ten_hours"
    write_ten_hours(args.field, args.dir, args.languages, folder)
    time_search(folder, terms)
    time_page(folder / "out/report.html", terms)
    time_alternatives(args.field / args.languages[0], args.dir / "cost")


if __name__ == "__main__":
    tool.run(main)
