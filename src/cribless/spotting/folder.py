"""Opening a folder of transcripts for search, whichever release wrote it."""

import logging
from pathlib import Path

from cribless.annotations.tiers import Passage, Transcript
from cribless.decoding.ctm import read_ctm
from cribless.errors import InputError
from cribless.files import file_digest
from cribless.spotting.index import INDEX, Index
from cribless.text.orthography import ORTHOGRAPHY, Orthography

log = logging.getLogger(__name__)


def _orthography(out: Path) -> Orthography:
    """That of the model which wrote `out`, from where steps/transcribe.sh and the main job leave it."""
    for folder in (out / ".work/decode", out.resolve().parent / "model"):
        if (folder / ORTHOGRAPHY).is_file():
            return Orthography.load(folder)
    return Orthography(splits_signs=True)


def _from_ctm(out: Path) -> Index:
    if not (out / "ctm").is_file():
        inner = f"Give {out / 'out'}." if (out / "out/ctm").is_file() else ""
        cure = inner or "Give a work directory's out, or a folder that 'cribless transcribe' wrote."
        raise InputError(f"{out} holds no transcripts: it has no file ctm. {cure}")
    transcripts = [
        Transcript(name, "", 0.0, [Passage(0.0, 0.0, "", tuple(words))])
        for name, words in read_ctm(out / "ctm").items()
    ]
    return Index.of(transcripts, _orthography(out))


def open_index(out: Path) -> Index:
    """The index in `out`; or one made from its `ctm`, with a note, if it has none of these transcripts."""
    if not out.is_dir():
        raise InputError(
            f"there is no folder {out}. Give the folder of transcripts first, and then the terms."
        )
    why = "keeps none of the decoder's alternatives"
    if (out / INDEX).exists():
        index, digest = Index.load(out)
        # A run that finds an edited ctm writes ctm-2.
        if not any(path.is_file() and file_digest(path) == digest for path in out.glob("ctm*")):
            index, why = _from_ctm(out), "has another ctm than the one that its alternatives belong to"
    else:
        index = _from_ctm(out)
    if not len(index.words.start):
        log.warning("The transcripts in %s have no words.", out)
    elif not len(index.alternatives.start):
        log.warning("Searching by near spellings alone, since %s %s.", out, why)
    return index
