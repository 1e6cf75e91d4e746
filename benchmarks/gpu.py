#!/usr/bin/env python3
"""Measures what a GPU gives, beside the targets, and prints the table.

<corpus> is as for egs/field. No features are cached, and a command's time runs from its start. The hours to
transcribe are simulated: they are copies of the language's speech, each cut a little later.
"""

import gc
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, median
from typing import Any

import torch
import transformers
from scale_up import copied
from timing import ROOT, Version

from cribless.acoustic.tuning import TunedLayers
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.environment import DEVICE, RECOGNISER
from cribless.errors import InputError
from cribless.features.conformer import Conformer
from cribless.features.conformer_files import stored_conformer
from cribless.features.device import best_device, conformer_precision
from cribless.features.frontend import FrontEnd
from cribless.jobs import tool
from cribless.report.results import markdown_lines, read_results

ROWS = ("step", "language", "train", "transcribe", "accuracy")
USUAL_CLIPS, LONGEST_CLIP = (3, 250), (1, 1500)  # Clips and frames: a usual batch, and the largest.
Row = tuple[str, str, str]


def step_seconds(step: Callable[[], None], steps: int) -> float:
    device, times = best_device(), []
    for _ in range(steps + 2):  # The first two choose kernels, and make the optimiser's state.
        began = time.perf_counter()
        step()
        torch.get_device_module(device).synchronize()
        times.append(time.perf_counter() - began)
    return median(times[2:])


def our_step(front_end: FrontEnd, shape: tuple[int, int]) -> Callable[[], None]:
    precision = conformer_precision(device := best_device())
    with stored_conformer(front_end.encoder, front_end.layer, front_end.revision) as (weights, sizes):
        layers = TunedLayers(Conformer(weights, sizes, device, precision.dtype, {}), {}, precision.bits)
    optimiser, clips = torch.optim.AdamW(layers.to(device).parameters(), fused=True), torch.randn(*shape, 160)

    def step() -> None:
        torch.cat(layers(list(clips), shape[1]))[:, 0].float().mean().backward()
        optimiser.step()
        optimiser.zero_grad()

    return step


def stock_step(front_end: FrontEnd, shape: tuple[int, int]) -> Callable[[], None]:
    """The same layers as transformers trains them: every weight, in mixed precision, with none dropped."""
    sizes: dict[str, Any] = {
        "num_hidden_layers": front_end.layer,
        "layerdrop": 0.0,
        "apply_spec_augment": False,
    }
    model = transformers.AutoModel.from_pretrained(front_end.encoder, revision=front_end.revision, **sizes)
    device, clips = best_device(), torch.randn(*shape, 160)
    optimiser = torch.optim.AdamW(model.to(device).parameters(), 1e-5, fused=True)

    def step() -> None:
        with torch.autocast(device.type, torch.bfloat16):
            top = model(clips.to(device)).last_hidden_state
        top[..., 0].float().mean().backward()
        optimiser.step()
        optimiser.zero_grad()

    return step


def step_rows(steps: int) -> list[Row]:
    front_end, rows = FrontEnd.load(ROOT / RECOGNISER), []
    ours = step_seconds(our_step(front_end, USUAL_CLIPS), steps)
    gc.collect()
    if best_device().type == "cuda":
        step_seconds(our_step(front_end, LONGEST_CLIP), 1)
        rows.append(
            (
                "The GPU's memory for tuning on 30 s",
                f"{torch.cuda.max_memory_reserved() / 1e9:.1f} GB",
                "8 GB",
            )
        )
    stock = step_seconds(stock_step(front_end, USUAL_CLIPS), steps)
    gc.collect()
    torch.cuda.empty_cache()
    found = f"{stock / ours:.1f} times as fast ({ours:.3f} s and {stock:.3f} s)"
    return [("A tuning step of 15 s, beside transformers", found, "2 times"), *rows]


def train_row(here: Version, work: Path, device: str) -> Row:
    inputs = work / "feats/train", work / "exp/sst1/decode_train"
    one, ours = (
        here.run("steps/train.sh", *options, *inputs, here.fresh("train")).seconds
        for options in (("--device", "cpu", "--nj", 1), ("--device", device))
    )
    return (
        "steps/train.sh, beside one core",
        f"{one / ours:.1f} times as fast ({ours:.0f} s and {one:.0f} s)",
        "3 times",
    )


def transcribe_row(here: Version, work: Path, hours: float) -> Row:
    data = read_data_dir(work / "data/train")
    write_data_dir(
        long := here.fresh("long"), data := copied(data, math.ceil(60 * hours / data.minutes), 1e-3)
    )
    seconds = here.run_cold("steps/transcribe.sh", work / "model", long, here.fresh("out")).seconds
    return (
        f"Transcribing {data.minutes / 60:.1f} hours",
        f"{60 * data.minutes / seconds:.0f} times real time",
        "500 times",
    )


def accuracy_rows(here: Version, corpus: Path, languages: str) -> list[Row]:
    here.run(
        "egs/field/run.sh", "--corpus", corpus, "--languages", languages, "--work-dir", here.folder / "field"
    )
    results = read_results(here.folder / "field/results.tsv")
    final = {
        code: rate for (system, code, metric), rate in results.items() if (system, metric) == ("final", "CER")
    }
    frozen = {code: results.get(("frozen", code, "CER"), rate) for code, rate in final.items()}
    worse = [code for code in final if final[code] > frozen[code]]
    return [
        (
            f"Mean CER of {', '.join(final)}",
            f"{fmean(final.values()):.1f}; frozen, {fmean(frozen.values()):.1f}",
            "11.0",
        ),
        ("Languages that are worse than frozen", ", ".join(worse) or "none", "none"),
    ]


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--device", type=tool.device, help="by default, the GPU; cpu only rehearses")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--language", default="wol", help="the one that is timed")
    parser.add_argument("--languages", default="", help="those that are scored; by default, all")
    parser.add_argument("--hours", type=tool.positive, default=10.0, help="to transcribe")
    parser.add_argument("--steps", type=tool.count, default=20, help="of tuning, of which the median counts")
    parser.add_paths("corpus", "dir")
    args = parser.parse_args()
    if not args.device and best_device().type == "cpu":
        raise InputError("PyTorch finds no GPU here. To rehearse on the processor, pass --device cpu.")
    os.environ.update({DEVICE: args.device} if args.device else {})
    device, here, rows = best_device(), Version(ROOT, args.dir.absolute()), list[Row]()
    given, work = args.corpus.absolute() / args.language, here.folder / "work"
    here.folder.mkdir(parents=True, exist_ok=True)
    if "language" in args.rows or ({"train", "transcribe"} & {*args.rows} and not (work / "model").exists()):
        inputs = "--audio", given / "audio", "--text", min(given.glob("text.*"))
        seconds = here.run_cold("run.sh", *inputs, "--work-dir", here.fresh("work")).seconds
        tuned = FrontEnd.load(work / "model").tuned_layers
        rows.append(
            (
                f"The main job on {args.language}, with {tuned} layers tuned",
                f"{seconds / 60:.1f} minutes",
                "3 minutes",
            )
        )
    if "train" in args.rows:
        rows.append(train_row(here, work, str(device)))
    if "transcribe" in args.rows:
        rows.append(transcribe_row(here, work, args.hours))
    if "accuracy" in args.rows:
        rows += accuracy_rows(here, args.corpus.absolute(), args.languages)
    if "step" in args.rows:  # It comes last, since this process then holds some of the GPU's memory.
        rows += step_rows(args.steps)
    name = torch.cuda.get_device_name(device) if device.type == "cuda" else str(device)
    print(*markdown_lines([f"On {name}", "Measured", "Target"], rows), sep="\n")


if __name__ == "__main__":
    tool.run(main)
