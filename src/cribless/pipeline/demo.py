"""The Czech demo: fetching its corpus, and scoring the main job's systems on a held-out set."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cribless.environment import recipes
from cribless.errors import InputError
from cribless.files import write_lines
from cribless.jobs.launch import Jobs
from cribless.jobs.stamp import once
from cribless.pipeline.workdir import WorkDir
from cribless.steps.decipherment import apply_channel
from cribless.steps.decoding import decode, decode_phones

if TYPE_CHECKING:
    from cribless.corpora.debian import Packages

_STUDENTS = ("sst1", "sst2", "final")
