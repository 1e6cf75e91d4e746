"""Listeners' answers, from Toloka's and Mechanical Turk's result files or from a plain table."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cribless.errors import InputError
from cribless.text.sheet import sheet_lines
from cribless.text.table import Row, find_table, split_rows
from cribless.text.textfile import read_bytes

# The patterns of the clip's, the listener's and the text's column.
_LAYOUTS = (
    ("input:.+", "assignment:worker_id", "output:.+"),
    (r"input\..+", "workerid", r"answer\..+"),
    ("clip|task|audio|file|utterance", "listener|worker|performer|annotator", "text|answer|transcript(ion)?"),
)
_CLIP, _TEXT = r"audio|clip|url|wav|mp3|sound", r"transcri|text"  # Among several inputs, or outputs.
_STATUS = ("assignment:status", "assignmentstatus")


@dataclass(frozen=True)
class Answer:
    clip: str
    listener: str
    text: str
    line: int = 0
    is_rejected: bool = False  # By whoever reviewed the work.


def _choose(names: Sequence[str], hint: str, chosen: str, path: Path, option: str) -> str:
    if chosen:
        likely = [
            name for name in names if chosen.lower() in (name.lower(), re.split("[:.]", name.lower())[-1])
        ]
    else:
        likely = [name for name in names if re.search(hint, name.lower())] or list(names)
    if len(likely) != 1:
        raise InputError(f"{path} has the columns {', '.join(names)}. Name the right one with {option}.")
    return likely[0]


def _form_text(cell: str, chosen: str, path: Path, line: int) -> str:
    """Mechanical Turk's crowd-form packs its fields into one cell, as a JSON list of one object."""
    try:
        (fields,) = json.loads(cell)
        texts = {name: value for name, value in fields.items() if isinstance(value, str)}
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f"{path}, line {line}: Answer.taskAnswers is damaged. Download the file again."
        ) from None
    # A field that was left empty is left out.
    texts = {name: text for name, text in texts.items() if not chosen or name.lower() == chosen.lower()}
    return texts[_choose(list(texts), _TEXT, "", path, "--text-column")] if texts else ""


def _with_header(
    layout: Sequence[str], table: tuple[list[str], list[Row]], clip: str, text: str, path: Path
) -> Iterator[Answer]:
    header, rows = table
    clips, listeners, texts = ([name for name in header if re.fullmatch(p, name)] for p in layout)
    is_form = "answer.taskanswers" in header
    clip_column = _choose(header if clip else clips, _CLIP, clip, path, "--clip-column")
    text_column = (
        "answer.taskanswers"
        if is_form
        else _choose(header if text else texts, _TEXT, text, path, "--text-column")
    )
    for line, cells in rows:
        row = dict(zip(header, cells, strict=False))
        if [cell.lower() for cell in cells] != header:  # Files that were joined repeat it.
            written = _form_text(row[text_column], text, path, line) if is_form else row[text_column]
            is_rejected = any(row.get(name, "").lower() == "rejected" for name in _STATUS)
            yield Answer(row[clip_column], row[listeners[0]], written, line, is_rejected)


def _bare(lines: Sequence[str], path: Path) -> Iterator[Answer]:
    separator = next((s for s in "\t;," if all(s in line for line in lines[:20] if line.strip())), "\t")
    for line, cells in split_rows(lines, separator, path):
        if len(cells) not in (2, 3):
            raise InputError(
                f"{path}, line {line}: write a clip, a listener and a text, with tabs between. "
                "Or give a result file of Toloka or Mechanical Turk, with its header."
            )
        yield Answer(cells[0], cells[1], "".join(cells[2:]), line)


def _headed(lines: Sequence[str], path: Path) -> tuple[Sequence[str], tuple[list[str], list[Row]]] | None:
    """The layout that the lines' header has, and their table; or None."""
    return next(((layout, table) for layout in _LAYOUTS if (table := find_table(lines, layout, path))), None)


def _is_bare(lines: Sequence[str], _: Path) -> bool:
    return all(line.strip().count("\t") in (1, 2) for line in lines if line.strip())


def read_answers(path: Path, encoding: str | None = None, clip: str = "", text: str = "") -> list[Answer]:
    """`clip` and `text` name columns, where the header leaves a choice."""
    answers: list[Answer] = []
    for place, lines in sheet_lines(read_bytes(path), path, encoding, _headed, _is_bare).items():
        headed = _headed(lines, place)
        for answer in _with_header(*headed, clip, text, place) if headed else _bare(lines, place):
            if not answer.clip or not answer.listener:
                raise InputError(
                    f"{place}, line {answer.line}: the clip or the listener is empty. Fill it in."
                )
            answers.append(answer)
    if not answers:
        raise InputError(f"{path} holds no answers. Give rows of a clip, a listener and a text.")
    return answers
