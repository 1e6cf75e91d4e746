"""Reading one file of transcripts, whose format is told from its content."""

import mimetypes
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, takewhile
from pathlib import Path

from cribless.annotations.elan import read_elan
from cribless.annotations.subtitles import as_subtitle, fits
from cribless.annotations.tiers import Passage, tidy
from cribless.corrections.sources import Names, untimed_lines
from cribless.corrections.tables import Line, table_lines, transcript_table, workbook_lines
from cribless.errors import InputError
from cribless.text.collection import is_backup
from cribless.text.encodings import NotText, decode
from cribless.text.formats.annotated import ELAN_ROOT, line_tiers, xml_tiers
from cribless.text.formats.document import Taken
from cribless.text.formats.markup import markup_in
from cribless.text.formats.picker import Picker
from cribless.text.formats.textgrid import parse_textgrid
from cribless.text.formats.tiers import Interval, Role, TierSet, Untimed
from cribless.text.sheet import read_workbook
from cribless.text.subtitles import read_cues, subtitle_format
from cribless.text.textfile import read_bytes, split_lines
from cribless.text.unpack import Allowance, Archive, is_zip
from cribless.text.xmlfile import is_xml, root_name

SUBTITLES = "Subtitles"
_PACKED = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
# Kaldi's other tables look just like its text, so in a folder, lines with keys are known by the file's name.
_LINES = re.compile(r"text(-\d+)?|.*\.(txt|lab|[ct]sv|jsonl|xlsx)", re.IGNORECASE)
_TIERS = re.compile(r".*\.(eaf|textgrid)", re.IGNORECASE)
_LARGEST = 100 * 2**20  # Bytes. A larger file with no transcript's name is not opened.
_NOT_READ = "this kind of file is not read as a transcript"


@dataclass(frozen=True)
class Contents:
    """What a file holds: tiers, each set with its recording if that is known; or lines with keys."""

    tiers: list[tuple[str | None, TierSet]] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    taken: list[Taken] = field(default_factory=list)


def has_transcripts_name(file: Path) -> bool:
    """Whether a file is named as ELAN's, Praat's, Kaldi's text or a table is."""
    name = _PACKED.sub("", file.name)
    return bool(_LINES.fullmatch(name) or _TIERS.fullmatch(name))


def is_media(file: Path) -> bool:
    """Whether a file is named as sound or video is. Recordings often lie beside their transcripts."""
    kind = mimetypes.guess_type(f"x{file.suffix}")[0] or ""
    return kind.startswith(("audio/", "video/")) or file.suffix.lower() in (".sph", ".flac", ".m4a", ".ogg")


def _subtitle_tiers(text: str, path: Path) -> TierSet:
    tiers = TierSet(SUBTITLES)
    for start, end, shown in read_cues(text, path):
        tiers.add("cues", Interval(start, end, shown), Role.SPEECH)
    return tiers


def _squeezed(text: str) -> str:
    """A line of a subtitle may end inside a word, where the script has no spaces."""
    return "".join(tidy(as_subtitle(text)).split())


def restored_cues(cues: Sequence[Interval], versions: Sequence[Sequence[Passage]]) -> list[Interval]:
    """The cues of subtitles that a run may have written, as the utterances that it cut them from.

    Those that are unchanged get back the brackets that it had to replace.
    """
    passages = [passage for version in versions for passage in version]
    written = {_squeezed(passage.text): passage.text for passage in passages}
    begun = defaultdict[float, list[Passage]](list)
    for passage in passages:
        begun[round(passage.start, 3)] += [] if fits(passage) else [passage]
    restored, first = [], 0
    while first < len(cues):
        own, start = cues[first : first + 1], round(cues[first].start, 3)
        for passage in begun[start]:
            within = list(takewhile(partial(_lies_in, passage), islice(cues, first, None)))
            is_same = _squeezed("".join(cue.text for cue in within)) == _squeezed(passage.text)
            if within and (is_same or round(within[-1].end - passage.end, 3) == 0):
                own = within
        text = " ".join(cue.text for cue in own)
        restored.append(Interval(start, own[-1].end, written.get(_squeezed(text), text)))
        first += len(own)
    words = sum(len(cue.text.split()) == 1 for cue in cues)
    if passages and words > 0.8 * len(cues) and len(restored) > max(map(len, versions)):
        raise NotText("subtitles of single words are not read; correct the ELAN file")
    return restored


def _lies_in(passage: Passage, cue: Interval) -> bool:
    return passage.overlap(cue) >= round(cue.end - cue.start, 3)


def _keyed(lines: list[str], file: Path, names: Names, picker: Picker, encoding: str | None) -> Contents:
    if table := transcript_table(lines, file, names, picker):
        rows, taken = table_lines(table, file, names, picker, names.recording(file))
        return Contents(lines=rows, taken=[taken])
    keyed = [Line(key, Untimed(0, 0, text)) for key, text in untimed_lines(file, names, encoding)]
    if found := markup_in(lines if len(keyed) == 1 else [line.said.text for line in keyed], of_speech=True):
        raise NotText(f"it has {found[0]} in a format that is not read; save its words as plain text")
    return Contents(lines=keyed)


def _workbook(raw: bytes, file: Path, names: Names, picker: Picker) -> Contents:
    allowance = Allowance(file, len(raw))
    sheets = read_workbook(Archive(raw, file, allowance), allowance)
    lines, taken = workbook_lines(sheets, file, names, picker)
    return Contents(lines=lines, taken=[taken])


def _check_readable(file: Path, encoding: str | None) -> None:
    """A stray file in a folder stops nothing, whatever is wrong with it."""
    if is_backup(file.name):
        raise NotText("a backup copy")
    try:
        if not file.is_file() or file.stat().st_size > _LARGEST:
            raise NotText(_NOT_READ)
        if not root_name(raw := read_bytes(file)):
            decode(raw, file, encoding)
    except InputError as fault:
        is_spoken = file.suffix.lower() in (".srt", ".vtt", ".ass", ".cha") and not isinstance(fault, NotText)
        raise fault if is_spoken else NotText(_NOT_READ) from None


def read_contents(file: Path, names: Names, picker: Picker, encoding: str | None, is_given: bool) -> Contents:
    """Read a file that was given by name, or that lay in a folder. Raises NotText for an unread kind."""
    bare = file.with_name(_PACKED.sub("", file.name) or file.name)
    is_expected = is_given or has_transcripts_name(file)
    if not is_expected:
        _check_readable(file, encoding)
    raw, kind = read_bytes(file), bare.suffix.lower()
    # SayMore names its file after the recording's whole name.
    named = names.recording(bare) or names.recording(Path(str(bare).removesuffix(".annotations.eaf")))
    if kind == ".eaf" or root_name(raw) == ELAN_ROOT:
        views = read_elan(file, encoding)
        linked = {names.recording(Path(url)): tiers for url, tiers in views.items()}
        recording = named or next(filter(None, linked), None)
        return Contents([(recording, linked.get(recording, next(iter(views.values()))))])
    if is_zip(raw) and kind == ".xlsx":
        return _workbook(raw, file, names, picker)
    if not (found := xml_tiers(raw, file, encoding)):
        if is_xml(raw) or is_zip(raw) or raw.startswith((b"%PDF", b"{\\rtf")):
            raise NotText(_NOT_READ)
        lines = split_lines(decode(raw, file, encoding))
        if subtitle_format(text := "\n".join(lines)):
            found = [_subtitle_tiers(text, file)]
        elif not (found := [parse_textgrid(lines, file)] if kind == ".textgrid" else line_tiers(lines, file)):
            if not is_expected:
                raise NotText(_NOT_READ)
            return _keyed(lines, file, names, picker, encoding)
    media = [
        names.recording(Path(tiers.media.replace("\\", "/"))) if tiers.media else None for tiers in found
    ]
    own = [named or media[0]] if len(found) == 1 else media
    return Contents(list(zip(own, found, strict=True)))
