"""A language's folder as egs/field takes it: `audio` and `test`, each with a table of its transcripts."""

from collections.abc import Iterator
from pathlib import Path

from cribless.corpora.layout import digest
from cribless.corpora.prompt import Prompt
from cribless.data.clips import find_clips
from cribless.data.names import encode_name
from cribless.errors import InputError
from cribless.text.textfile import read_lines

_DEV_ONE_IN = 6


def read_said(path: Path) -> dict[str, str]:
    """What is said in each recording, from lines of its name, a tab and its text."""
    said = {}
    for number, line in enumerate(read_lines(path), 1):
        name, tab, text = line.partition("\t")
        if line.strip() and (not tab or encode_name(name) in said):
            raise InputError(
                f"{path}, line {number}: write a recording's name once, a tab, and what is said."
            )
        if tab:
            said[encode_name(name)] = text
    return said


def prompts(root: Path, language: str, subset: str) -> Iterator[Prompt]:
    """The folder has no dev set, so a sixth of the recordings in `audio` serve, chosen by their names."""
    part = "test" if subset == "test" else "audio"
    if not (root / part).is_dir() or not (table := root / f"{part}.tsv").is_file():
        raise InputError(
            f"{root} lacks {part} or {part}.tsv. Lay the folder out as egs/field/README.md says."
        )
    said, clips = read_said(table), find_clips(root / part)
    if missing := said.keys() - {clip.name for clip in clips}:
        raise InputError(f"{table} names {min(missing)}, which is not in {root / part}. Remove its line.")
    for clip in clips:
        if subset == "test" or (digest(clip.name) % _DEV_ONE_IN == 0) == (subset == "dev"):
            yield Prompt(clip.name, clip.path, clip.speaker, language, said.get(clip.name, ""))
