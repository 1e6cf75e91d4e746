"""ELAN's annotation format, EAF 3.0."""

import mimetypes
import os
import re
from pathlib import Path
from urllib.parse import quote, unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from cribless.annotations.tiers import LETTERS, UTTERANCES, WORDS, Tiers
from cribless.errors import InputError
from cribless.text.formats.elan import elan_tiers
from cribless.text.formats.tiers import TierSet
from cribless.text.textfile import read_bytes
from cribless.text.xmlfile import parse_xml

_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
_DATE = (
    "2000-01-01T00:00:00Z"  # The format needs one. It is fixed, so that equal transcripts are equal files.
)
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _url(audio: Path) -> str:
    """A file's address for ELAN. Under WSL, ELAN runs in Windows, where Linux's files are a network share.

    ELAN's `FileUtility.pathToURLString` puts three slashes before a drive, and two before a host.
    """
    if not (distribution := os.environ.get("WSL_DISTRO_NAME")):
        return f"file://{audio}"
    real = os.path.realpath(audio)  # Windows cannot follow Linux's symbolic links.
    if drive := re.match("/mnt/([a-z])/", real):
        return f"file:///{drive[1].upper()}:/{real[drive.end() :]}"
    return f"file://wsl.localhost/{distribution}{real}"


def _from_windows(url: str) -> str:
    """Under WSL, the address in Linux of a file that `url` names as Windows does."""
    if not (distribution := os.environ.get("WSL_DISTRO_NAME")):
        return url
    url = re.sub(rf"(?i)^file:/+wsl(\.localhost|\$)/{re.escape(distribution)}/", "file:///", url)
    return re.sub("^file:/+([A-Za-z]):/", lambda drive: f"file:///mnt/{drive[1].lower()}/", url)


def _media(audio: Path, folder: Path) -> dict[str, str]:
    """The link to a recording. ELAN never decodes its paths, so only what XML cannot hold is coded."""

    def raw(path: str) -> str:
        return re.sub("[\0-\x1f\udc80-\udcff\ufffe\uffff]", lambda found: quote(os.fsencode(found[0])), path)

    kind = mimetypes.guess_type(audio.name)[0] or ""
    return {
        "MEDIA_URL": raw(_url(audio)),
        "RELATIVE_MEDIA_URL": "./" + raw(os.path.relpath(audio, folder)),
        "MIME_TYPE": "audio/x-wav" if "wav" in kind else kind if kind.startswith("video/") else "audio/*",
    }


def elan_text(tiers: Tiers, audio: Path | None, folder: Path) -> str:
    """The XML of an ELAN file that will lie in `folder`. Words lie in utterances, and letters in words."""
    about = {"AUTHOR": "cribless", "DATE": _DATE, "FORMAT": "3.0", "VERSION": "3.0"}
    root = Element("ANNOTATION_DOCUMENT", about | _SCHEMA)
    header = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    if audio:
        SubElement(header, "MEDIA_DESCRIPTOR", _media(audio, folder))
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(sum(map(len, tiers.values())))
    order, times, number = SubElement(root, "TIME_ORDER"), list[int](), 0
    for name, intervals in tiers.items():
        tier = SubElement(root, "TIER", LINGUISTIC_TYPE_REF="timed", TIER_ID=name)
        for child, parent in ((WORDS, UTTERANCES), (LETTERS, WORDS)):
            if name.startswith(child):
                tier.attrib |= {"LINGUISTIC_TYPE_REF": "within", "PARENT_REF": name.replace(child, parent)}
        for interval in intervals:
            number += 1
            times += [round(interval.start * 1000), round(interval.end * 1000)]
            slots = {"TIME_SLOT_REF1": f"ts{len(times) - 1}", "TIME_SLOT_REF2": f"ts{len(times)}"}
            wrapper = SubElement(tier, "ANNOTATION")
            annotation = SubElement(wrapper, "ALIGNABLE_ANNOTATION", slots, ANNOTATION_ID=f"a{number}")
            SubElement(annotation, "ANNOTATION_VALUE").text = _NOT_XML.sub(" ", interval.text)
    for slot, time in sorted(enumerate(times, 1), key=lambda pair: pair[1]):
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=f"ts{slot}", TIME_VALUE=str(time))
    timed = {"GRAPHIC_REFERENCES": "false", "TIME_ALIGNABLE": "true"}
    SubElement(root, "LINGUISTIC_TYPE", timed, LINGUISTIC_TYPE_ID="timed")
    SubElement(root, "LINGUISTIC_TYPE", timed, LINGUISTIC_TYPE_ID="within", CONSTRAINTS="Included_In")
    SubElement(root, "CONSTRAINT", DESCRIPTION="Inside the parent, with gaps", STEREOTYPE="Included_In")
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode")


def _linked_path(url: str) -> str:
    """ELAN writes a path as it is, and other programs percent-encode it. It is decoded unless it exists."""
    url = _from_windows(url)
    is_raw = os.path.exists(url.removeprefix("file://"))  # noqa: PTH110  # Path.exists raises for a long name.
    return (url if is_raw else unquote(url)).replace("\\", "/")


def read_elan(path: Path, encoding: str | None = None) -> dict[str, TierSet]:
    """The tiers in the time of each linked media file, by its path. With no link, the path is empty."""
    root = parse_xml(read_bytes(path), path, "ELAN", encoding)
    try:
        if root.tag != "ANNOTATION_DOCUMENT":
            raise ValueError
        origins = {
            _linked_path(media.get("MEDIA_URL", "")): float(media.get("TIME_ORIGIN", 0)) / 1000
            for media in root.iter("MEDIA_DESCRIPTOR")
        } or {"": 0.0}
        shifted = {origin: elan_tiers(root, path, origin) for origin in set(origins.values())}
        return {url: shifted[origin] for url, origin in origins.items()}
    except ValueError:
        raise InputError(f"{path}: not a whole ELAN file. Restore it, or save it again.") from None
