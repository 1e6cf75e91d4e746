"""Adding a batch of transcripts to a user's output folder, in every format."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from cribless.alignment.omissions import UNALIGNED, omission_lines
from cribless.annotations.ledger import publish
from cribless.data.names import shown_name
from cribless.decoding.ctm import ctm_lines
from cribless.files import file_digest
from cribless.pipeline.batches import Batch, added, load_batches, save_batches
from cribless.report.inputs import Inputs
from cribless.report.page import Earlier, render, sounds_in
from cribless.report.sound import renamed_sounds
from cribless.report.training import Training
from cribless.report.transcripts import recording_files
from cribless.spotting.index import Index

log = logging.getLogger(__name__)

_NAMED = 5  # Of the files that a person has changed, and of the recordings that got a number.


def _listed(tables: Iterable[Mapping[str, str]]) -> list[str]:
    joined = {name: reason for table in tables for name, reason in table.items()}
    return [f"{name} {joined[name]}" for name in sorted(joined)]


def publish_batch(
    folder: Path, batch: Batch, inputs: Inputs, training: Training | None, sounds: Mapping[str, str]
) -> dict[str, str]:
    """Write each recording's files; and the lists, the report and the index, which cover earlier batches too.

    A file that a person has changed is kept. Returns the name of each such file's new version.
    """
    batches, names = added(load_batches(folder), batch)
    *earlier, batch = batches
    if names:
        log.warning("%d recordings get a number, since %s has other results by their names:", len(names), folder)
        for old, new in list(names.items())[:_NAMED]:
            log.warning("  %s is written as %s", shown_name(old), shown_name(new))
    transcripts = sorted((t for each in batches for t in each.transcripts), key=lambda t: t.name)
    kept = sounds_in(folder, {t.name for each in earlier for t in each.transcripts})
    report = render(
        transcripts,
        inputs,
        training,
        batch.estimate,
        kept | renamed_sounds(sounds, names),
        batch.orthography,
        batch.verdict,
        [Earlier([t.name for t in b.transcripts], b.is_aligned, b.verdict, b.estimate) for b in earlier],
    )
    lines = {t.name: each.text_line(t) for each in batches for t in each.transcripts}
    whole: dict[str, Iterable[str]] = {
        "text": [lines[t.name] for t in transcripts],
        "ctm": ctm_lines({t.name: sorted(t.words, key=lambda word: word.start) for t in transcripts}),
        "skipped": _listed(each.skipped for each in batches),
        "damaged": _listed(each.damaged for each in batches),
        "report.html": [report],
    }
    if batch.verdict:
        whole["verdict"] = batch.verdict
    if aligned := [each for each in batches if each.is_aligned]:
        omissions = sorted((o for each in aligned for o in each.omissions), key=lambda o: o.recording)
        whole[UNALIGNED] = omission_lines(omissions, [fault for each in aligned for fault in each.unread])
    files = {PurePosixPath(name): own for name, own in whole.items()}
    save_batches(folder, batches)
    diverted = publish(folder, files | recording_files(batch.transcripts, folder), batch.transcripts)
    Index.of(transcripts, batch.orthography).save(folder, file_digest(folder / diverted.get("ctm", "ctm")))
    if diverted:
        log.warning("Kept %d files in %s that you have changed. Their new versions:", len(diverted), folder)
        for old, new in list(diverted.items())[:_NAMED]:
            log.warning("  %s is now written as %s", old, new)
    return diverted
