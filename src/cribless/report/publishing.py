"""Putting the files of a user's output folder in place."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath

from cribless.annotations.ledger import publish
from cribless.annotations.tiers import Transcript
from cribless.report.transcripts import transcript_files
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines

log = logging.getLogger(__name__)

_NAMED = 5  # Of the files that a person has changed.


def publish_transcripts(
    folder: Path,
    transcripts: Sequence[Transcript],
    orthography: Orthography,
    data: Path,
    others: Mapping[str, Iterable[str]],
) -> dict[str, str]:
    """Write the transcripts in every format, the lines of `others`, and what the data directory left out.

    A file that a person has changed is kept. Returns the name of each such file's new version.
    """
    lists = {name: read_lines(data / name) for name in ("skipped", "damaged") if (data / name).exists()}
    files = transcript_files(transcripts, folder, orthography)
    files |= {PurePosixPath(name): lines for name, lines in {**others, **lists}.items()}
    if diverted := publish(folder, files, transcripts):
        log.warning("Kept %d files in %s that you have changed. Their new versions:", len(diverted), folder)
        for old, new in list(diverted.items())[:_NAMED]:
            log.warning("  %s is now written as %s", old, new)
    return diverted
