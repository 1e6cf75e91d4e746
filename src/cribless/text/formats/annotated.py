"""Telling an annotated file's format from its content, and reading its tiers."""

from collections.abc import Sequence
from pathlib import Path

from cribless.text.encodings import NotText
from cribless.text.formats.bible import is_usfm
from cribless.text.formats.chat import chat_tiers, is_chat
from cribless.text.formats.document import Document, apart, first_line
from cribless.text.formats.elan import elan_tiers
from cribless.text.formats.flextext import flextext_tiers
from cribless.text.formats.labels import label_tiers
from cribless.text.formats.notes import NOTE, PAUSE, UNCLEAR, heard_stretches
from cribless.text.formats.pangloss import pangloss_tiers
from cribless.text.formats.picker import Picker
from cribless.text.formats.speech import choose_speech
from cribless.text.formats.textgrid import is_textgrid, parse_textgrid
from cribless.text.formats.tiers import TierSet
from cribless.text.formats.toolbox import is_toolbox, toolbox_tiers
from cribless.text.formats.transcriber import transcriber_tiers
from cribless.text.xmlfile import parse_xml, root_name

ELAN_ROOT = "ANNOTATION_DOCUMENT"


def xml_tiers(raw: bytes, path: Path, encoding: str | None) -> list[TierSet]:
    """The tiers of ELAN, FLEx, Pangloss or Transcriber XML. Empty for any other content."""
    name = root_name(raw)
    if name == ELAN_ROOT:
        return [elan_tiers(parse_xml(raw, path, "ELAN", encoding), path)]
    if name == "Trans":
        return [transcriber_tiers(parse_xml(raw, path, "Transcriber", encoding))]
    # Other XML has roots of these names too.
    if name in ("document", "interlinear-text") and b"<interlinear-text" in raw.replace(b"\0", b""):
        return [flextext_tiers(parse_xml(raw, path, "FLEx", encoding))]
    if name in ("TEXT", "WORDLIST") and b"<FORM" in raw.replace(b"\0", b""):
        return [pangloss_tiers(parse_xml(raw, path, "Pangloss", encoding))]
    return []


def line_tiers(lines: Sequence[str], path: Path) -> list[TierSet]:
    """The tiers of a TextGrid, CHAT, Toolbox, Audacity labels or ELAN's export. Empty for other lines."""
    if is_textgrid(lines):
        return [parse_textgrid(lines, path)]
    if is_chat(lines):
        return [chat_tiers(lines, path)]
    if is_toolbox(lines) and not is_usfm(lines):
        return [toolbox_tiers(lines)]
    return label_tiers(lines)


def spoken_text(files: Sequence[TierSet], picker: Picker, path: Path) -> Document:
    """The utterances of the tiers of speech in order of time, without the transcriber's notes."""
    chosen = [choose_speech(tiers, picker, path) for tiers in files]
    if not any(speech.tiers for speech in chosen):
        raise NotText(f"{path} is a file of {files[0].format}, but {chosen[0].why_none}.")
    lines, taken = list[str](), []
    for speech in chosen:
        utterances = sorted((u for tier in speech.tiers.values() for u in tier), key=lambda u: u.start)
        texts = [u.text for u in utterances if not PAUSE.fullmatch(u.text.strip())]
        lines += apart(stretch for text in texts for stretch in heard_stretches(text))
        has_notes = len(texts) < len(utterances) or any(NOTE.search(t) or UNCLEAR.search(t) for t in texts)
        notes = ["notes in brackets and unclear words"] * has_notes
        taken.append(speech.taken._replace(passed=[*speech.taken.passed, *notes], sample=first_line(lines)))
    return Document(lines, taken=taken)
