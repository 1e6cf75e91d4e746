"""The headwords and pronunciations of a dictionary: LIFT, as FLEx and WeSay export it, or Toolbox."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cribless.errors import InputError
from cribless.text.encodings import decode
from cribless.text.formats import toolbox
from cribless.text.formats.document import listed
from cribless.text.formats.roles import is_phonetic
from cribless.text.textfile import split_lines
from cribless.text.unpack import is_zip
from cribless.text.xmlfile import Element, is_xml, parse_xml, root_name, text_of

log = logging.getLogger(__name__)

_HEADWORDS = ("lx", "se", "va")  # An entry, a subentry and a variant, each of which may have its own \ph.
_PRONUNCIATIONS = ("ph", "ipa", "pron")
_BOUND = re.compile(r"[-=*].+|.+[-=]")  # An affix or a bound stem, which nobody says by itself.
_CURE = "Give LIFT, Toolbox, or a table with the columns word and ipa."


class Entry(NamedTuple):
    """A headword, with the line that it is on and its pronunciations as they are written."""

    line: int
    word: str
    pronunciations: list[str]


def _forms(element: Element, path: str) -> list[tuple[str, str]]:
    found = ((form.get("lang", ""), text_of(form.find("text"))) for form in element.iterfind(f"{path}form"))
    return [(language, text) for language, text in found if text]


def _lift_entries(root: Element) -> Iterator[Entry]:
    """The word is the citation form, or else the lexeme, in the commonest writing system."""
    entries = [entry for entry in root.iter("entry") if "dateDeleted" not in entry.attrib]
    counts = Counter(language for entry in entries for language, _ in _forms(entry, "lexical-unit/"))
    main = max(counts, key=lambda language: (not is_phonetic(language), counts[language]), default="")
    for entry in entries:
        lexeme, cited = _forms(entry, "lexical-unit/"), _forms(entry, "citation/")
        headword = cited if main in dict(cited) else lexeme
        kinds = [trait.get("value", "") for trait in entry.iterfind("trait[@name='morph-type']")]
        hyphen = "-" * any(kind.endswith("fix") for kind in kinds)  # FLEx exports an affix without its own.
        for unit, forms in [(entry, headword), *((v, _forms(v, "")) for v in entry.iterfind("variant"))]:
            said = [text for language, text in forms if is_phonetic(language)]
            for pronunciation in unit.iterfind("pronunciation"):
                written = [form for form in _forms(pronunciation, "") if not form[0].endswith("-audio")]
                said += [text for _, text in sorted(written, key=lambda form: not is_phonetic(form[0]))[:1]]
            if word := dict(forms).get(main):
                yield Entry(unit.sourceline or 1, word + hyphen, said)


def _toolbox_entries(lines: Sequence[str], path: Path) -> Iterator[Entry]:
    fields = toolbox.fields(lines)
    markers = [marker for _, marker, _ in fields if not marker.startswith("_")]
    if "lx" not in markers:
        raise InputError(
            f"{path} is a Toolbox file with the markers {listed(markers)}. A lexicon needs \\lx for the word "
            "and \\ph for its pronunciation."
        )
    entry = None
    for line, marker, value in fields:
        if marker in _HEADWORDS and (value or marker == "lx"):
            yield from [entry] if entry else []
            entry = Entry(line, value, [])
        elif entry and value and marker == "lc":
            entry = entry._replace(word=value)
        elif entry and value and marker in _PRONUNCIATIONS:
            entry.pronunciations.append(value)
    yield from [entry] if entry else []


def dictionary_entries(raw: bytes, path: Path, encoding: str | None) -> list[Entry] | None:
    """The entries of a LIFT or Toolbox file, without affixes; or None for a list or a table.

    Any other markup is refused.
    """
    if root_name(raw) == "lift":
        entries = _lift_entries(parse_xml(raw, path, "LIFT", encoding))
    elif is_xml(raw):
        raise InputError(f"{path} is XML with the root <{root_name(raw)}>, and not LIFT. {_CURE}")
    elif re.match(rb'(\xef\xbb\xbf)?\s*(%PDF|\{\\rtf|(\[\s*)?\{\s*"[^"]*"\s*:)', raw):
        raise InputError(f"{path} is a PDF, RTF or JSON file, which is not read as a list of words. {_CURE}")
    elif is_zip(raw) or b"\\" not in raw[:4000]:
        return None
    elif toolbox.is_toolbox(lines := split_lines(decode(raw, path, encoding))):
        entries = _toolbox_entries(lines, path)
    else:
        return None
    named = [entry for entry in entries if entry.word]
    if bound := [entry.word for entry in named if _BOUND.fullmatch(entry.word)]:
        log.warning("%s: passed over %d affixes and bound stems, such as '%s'", path, len(bound), bound[0])
    return [entry for entry in named if not _BOUND.fullmatch(entry.word)]
