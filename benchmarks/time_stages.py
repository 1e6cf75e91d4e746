#!/usr/bin/env python3
"""Runs the demo in <dir>/demo stage by stage, and writes times and peak memory to <dir>/stages.md."""

import os
import re
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from cribless.errors import InputError
from cribless.files import cache_dir, write_lines
from cribless.jobs import tool
from cribless.report.results import markdown_lines

ROOT = Path(__file__).parent.parent


def memory(process: int) -> int:
    """Of a process and its descendants, in kB. Pages that they share count once."""
    with suppress(OSError):  # It may have just ended.
        own = re.findall(r"^Pss:\s+(\d+)", Path(f"/proc/{process}/smaps_rollup").read_text(), re.MULTILINE)
        children = " ".join(path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children"))
        return sum(map(int, own)) + sum(memory(int(child)) for child in children.split())
    return 0


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_paths("dir")
    folder = parser.parse_args().dir.absolute()
    if (folder / "demo").exists() or (folder / "cache").exists():
        raise InputError(
            f"{folder} holds a run already, whose finished steps would take no time. Choose another."
        )
    for made in (folder / "cache", cache_dir() / "debian"):
        made.mkdir(parents=True, exist_ok=True)
    (folder / "cache/debian").symlink_to(cache_dir() / "debian")
    names = re.findall(r'^stage (\d) "(.*?)"', (ROOT / "run.sh").read_text(), re.MULTILINE)
    rows = []
    for stage, name in names:
        command = [f"{ROOT}/run.sh", "--work-dir", f"{folder}/demo", "--stage", stage, "--stop-stage", stage]
        began, peak = time.perf_counter(), 0
        with subprocess.Popen(command, env=os.environ | {"CRIBLESS_CACHE": str(folder / "cache")}) as run:
            while run.poll() is None:
                peak = max(peak, memory(run.pid))
                time.sleep(1)
        if run.returncode:
            raise InputError(f"Stage {stage} failed, for the reason above.")
        rows.append([f"{stage} {name}", f"{(time.perf_counter() - began) / 60:.1f}", f"{peak / 1e6:.1f}"])
    write_lines(folder / "stages.md", [*markdown_lines(["Stage", "Minutes", "Peak GB"], rows), ""])


if __name__ == "__main__":
    tool.run(main)
