"""VoxForge: a folder of one language's submissions, each a `.tgz` or unpacked, with `etc/PROMPTS`."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from cribless.corpora.archives import unpacked
from cribless.corpora.layout import find_folder, subset_of
from cribless.corpora.prompt import Prompt
from cribless.data.names import encode_name
from cribless.errors import InputError
from cribless.text.textfile import read_lines

log = logging.getLogger(__name__)


def _submissions(folder: Path) -> dict[str, Path]:
    """By name. One that is there in both forms is taken unpacked."""
    packed = {path.stem: path for path in folder.glob("[!.]*.tgz")}
    return packed | {path.parent.name: path.parent for path in folder.glob("*/etc")}


def _speaker(submission: str) -> tuple[str, str]:
    """Who it is, and their subset. An anonymous one could be anyone, and so is never held out."""
    user = re.sub(r"-\d{8}.*", "", submission).lower()
    return (submission, "train") if user.startswith("anonymous") else (user, subset_of(user))


def _recordings(submission: Path) -> list[tuple[Path, str]]:
    """Each with its text, which is empty if the prompts lack it."""
    files = unpacked(submission) if submission.is_file() else submission
    listing = next(files.glob("**/etc/PROMPTS"), None) or next(files.glob("**/etc/prompts-original"), None)
    if not listing:
        raise InputError(f"{submission} has no etc/PROMPTS.")
    lines = (line.split(maxsplit=1) for line in read_lines(listing))
    said = {Path(fields[0]).name: fields[1] for fields in lines if len(fields) == 2}
    sounds = {
        p.stem: p for kind in ("flac", "wav") for p in listing.parent.parent.glob(f"{kind}/[!.]*.{kind}")
    }
    if not sounds:
        raise InputError(f"{submission} has nothing in wav or flac.")
    return [(sounds[name], said.get(name, "")) for name in sorted(sounds)]


def prompts(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    folder = find_folder(root, 4, lambda here: bool(_submissions(here)), "VoxForge's submissions")
    faults = []
    for name, submission in sorted(_submissions(folder).items()):
        speaker, chosen = _speaker(name)
        try:
            recordings = _recordings(submission) if chosen == subset else []
        except InputError as error:  # Anyone may submit, so a few are always broken.
            faults.append(error)
            continue
        for path, text in recordings:
            yield Prompt(encode_name(f"{name}-{path.stem}"), path, encode_name(speaker), language, text)
    if faults:
        log.warning(
            "voxforge:%s %s: left out %d submissions. The first: %s", language, subset, len(faults), faults[0]
        )
