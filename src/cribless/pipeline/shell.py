"""The main job as a command: whole, one stage at a time for run.sh, or a single stage as a step.

The stages are imported only once the options are known to be good, since that takes seconds.
"""

import os
import pkgutil
import signal
import sys
import threading
import time
from collections.abc import Sequence
from inspect import getdoc
from pathlib import Path

from cribless import progress
from cribless.environment import imported, leave
from cribless.errors import InputError
from cribless.jobs import tool
from cribless.jobs.options import asks_for_help, read_flags, usage
from cribless.parallel import start_workers
from cribless.pipeline.options import Options


def read_options(name: str, words: Sequence[str]) -> Options:
    """The options on the command line of the main job, which the user calls `name`. `--help` ends it."""
    if asks_for_help(words):
        print(usage(Options, name, (getdoc(Options) or "").replace("./run.sh", name)))
        sys.exit(0)
    given, others = read_flags(Options, words)
    if others:
        raise InputError(f"'{others[0]}' is no option, and follows none. See --help.")
    (options := Options.parsed(given)).check_files()
    return options


def load_stages(options: Options) -> None:
    """Import the stages. If features will be computed here, the workers meanwhile import PyTorch too."""
    if options.stage <= 2 <= options.stop_stage and options.jobs.is_local:
        start_workers(options.jobs.processes - 1, "cribless.recogniser")
    imported("cribless.pipeline.stages")


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.25)
    os.kill(os.getpid(), signal.SIGTERM)


def serve(words: Sequence[str]) -> None:
    """Run each stage that run.sh asks for, so that one process lasts through them all.

    Descriptor 3 brings a stage's number and title on each line. Descriptor 4 takes the work directory and the
    first and last stage, and then an answer as each stage ends, each closed by a zero byte.
    """
    options = read_options("./run.sh", words)
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    load_stages(options)
    from cribless.pipeline import stages, workdir

    with open(3, encoding="utf-8") as asked, open(4, "wb", 0) as answers, workdir.opened(options) as work:
        for descriptor in (3, 4):
            os.set_inheritable(descriptor, False)
        answers.write(os.fsencode(f"{work.root}\0{options.stage}\0{options.stop_stage}\0"))
        for line in asked:
            number, _, title = line.rstrip("\n").partition(" ")
            if not number.isdecimal() or int(number) not in stages.STAGES:
                raise InputError(
                    f"there is no stage {number}. Give `stage` a number from 1 to {len(stages.STAGES)}."
                )
            stages.run_stage(work, int(number), title)
            answers.write(b"\0")


def run_alone(name: str, function: str, words: Sequence[str]) -> None:
    """Run one stage's function on a work directory, with the options that it describes and any given here."""
    from cribless.pipeline import workdir

    stage = pkgutil.resolve_name(f"cribless.pipeline.{function}")
    if asks_for_help(words):
        more = "Its options are those in <work-dir>/data/inputs.conf, unless they are given here."
        print(
            usage(Options, name, f"{getdoc(stage)}\n\n{more}").replace("[options]", "[options] <work-dir>", 1)
        )
        return
    given, others = read_flags(Options, words)
    if len(others) != 1:
        raise InputError("give <work-dir> after the options. See --help.")
    options = Options.parsed(
        workdir.described(Path(others[0])) | given | {"stage": ["1"], "stop_stage": ["1"]}
    )
    with workdir.opened(options, describes=False) as work, progress.shown_by(progress.Display()):
        stage(work)


if __name__ == "__main__":
    if sys.argv[1] == "run.sh":
        tool.run(lambda: serve(sys.argv[2:]), "run.sh")
    else:
        tool.run(lambda: run_alone(sys.argv[1], sys.argv[2], sys.argv[3:]), Path(sys.argv[1]).name)
    leave()
