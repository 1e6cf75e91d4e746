"""From a decoding to a batch of transcripts in a user's output folder, in every format."""

import logging
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import Annotated

from cribless.alignment.omissions import UNALIGNED, omission_lines
from cribless.annotations.ledger import publish, remember
from cribless.confidence.calibration import Calibration
from cribless.data.datadir import read_data_dir
from cribless.data.names import shown_name
from cribless.data.wav_scp import check_commands
from cribless.decoding.ctm import ALTERNATIVES, ctm_lines, read_ctm
from cribless.files import file_digest
from cribless.jobs.launch import Jobs
from cribless.pipeline.batches import Batch, added, load_batches, save_batches
from cribless.report import sound
from cribless.report.inputs import Inputs, faults_of
from cribless.report.page import Earlier, render, sounds_in
from cribless.report.training import TRAINING, Hearing, Training, estimated_errors
from cribless.report.transcripts import assemble, recording_files
from cribless.spotting.index import Index
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_table

log = logging.getLogger(__name__)

_NAMED = 5  # Of the files that a person has changed, and of the recordings that got a number.


def _listed(tables: Iterable[Mapping[str, str]]) -> list[str]:
    joined = {name: reason for table in tables for name, reason in table.items()}
    return [f"{name} {joined[name]}" for name in sorted(joined)]


def _as_earlier(batch: Batch) -> Earlier:
    names, faults = [t.name for t in batch.transcripts], len(batch.skipped | batch.damaged)
    return Earlier(names, batch.is_aligned, batch.verdict, batch.estimate, faults)


def publish_batch(
    folder: Path,
    batch: Batch,
    inputs: Inputs,
    training: Training | None,
    sounds: Mapping[str, str],
    by_path: bool = False,
) -> dict[str, str]:
    """Write each recording's files; and the lists, the report and the index, which cover earlier batches too.

    A file that a person has changed is kept. Returns the name of each such file's new version. `by_path` is
    as for `added`.
    """
    batches, names = added(load_batches(folder), batch, by_path)
    *earlier, batch = batches
    if names:
        log.warning(
            "%d recordings get a number, since %s has other results by their names:", len(names), folder
        )
        for old, new in list(names.items())[:_NAMED]:
            log.warning("  %s is written as %s", shown_name(old), shown_name(new))
    transcripts = sorted((t for each in batches for t in each.transcripts), key=lambda t: t.name)
    kept = sounds_in(folder, {t.name for each in earlier for t in each.transcripts})
    report = render(
        transcripts,
        inputs,
        training,
        batch.estimate,
        kept | sound.renamed_sounds(sounds, names),
        batch.orthography,
        batch.verdict,
        list(map(_as_earlier, earlier)),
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
    files |= recording_files(batch.transcripts, folder)
    identities = {name: identity for each in batches for name, identity in each.identities.items()}
    for transcript in () if batch.is_aligned else batch.transcripts:
        if identity := identities[transcript.name]:
            remember(transcript, identity)
    diverted = publish(folder, files, batch.transcripts, identities=identities)
    Index.of(transcripts, batch.orthography).save(folder, file_digest(folder / diverted.get("ctm", "ctm")))
    if diverted:
        log.warning("Kept %d files in %s that you have changed. Their new versions:", len(diverted), folder)
        for old, new in list(diverted.items())[:_NAMED]:
            log.warning("  %s is now written as %s", old, new)
    return diverted


def make_sounds(data: Path, folder: Path, *, jobs: Jobs) -> None:
    """Make the small copies of a data directory's utterances that the report plays."""
    check_commands(data)
    sound.write_sounds(folder, sound.make_sounds(read_data_dir(data), jobs.processes))


def write_transcripts(
    data: Path,
    decoding: Path,
    out: Path,
    *,
    model: Annotated[Path | None, "gives the spelling, the rounds and the letters"] = None,
    text: Annotated[Path | None, "the prepared text"] = None,
    corrections: Annotated[Path | None, "the corrections that were found"] = None,
    merged: Annotated[Path | None, "the data directory with those, which is what was decoded"] = None,
    trained_on: Annotated[bool, "if true, the model learned from this audio"] = False,
    lm: Annotated[Path | None, "the word model's folder, for its weights"] = None,
    alternatives: Annotated[Path | None, "the decoding that has them, if it is not <decoding>"] = None,
    sounds: Annotated[Path | None, "the utterances' sounds, if they have been made"] = None,
) -> None:
    """Writes a user's transcripts, by recording: text, ctm, ELAN, TextGrid, SRT, report.html and an index.

    They join any that <out> has. A file there that a person has changed is kept, and its new version goes
    beside it.
    """
    inputs, heard = Inputs.load(data, text, corrections, lm), read_ctm(decoding / "ctm")
    training = Training.load(model) if model and (model / TRAINING).exists() else None
    corrected = read_table(merged / "corrected") if merged else {}
    calibration = Calibration.shipped(model, True) if trained_on else Calibration.of_model(model)
    tokens = {name: said if name in corrected else calibration.applied(said) for name, said in heard.items()}
    orthography, likely = (
        Orthography.load(model) if model else PLAIN,
        (alternatives or decoding) / ALTERNATIVES,
    )
    rivals = read_ctm(likely) if likely.exists() else {}
    transcripts = assemble(
        read_data_dir(merged) if merged else inputs.data, tokens, corrected, orthography, rivals
    )
    verdict, is_doubtful = list[str](), False
    if training:
        judged = training if trained_on else Hearing.of(training, chain(*heard.values()))
        verdict, is_doubtful = judged.verdict(), judged.doubtful
        if not trained_on and not judged.took:
            log.warning("Warning: %s", " ".join(verdict))
    is_uneven = bool((training and training.uneven_marks) or (inputs.text and inputs.text.marks_restored))
    uncorrected = (word for name, said in heard.items() if name not in corrected for word in said)
    if estimate := estimated_errors(uncorrected, calibration, orthography, is_doubtful, is_uneven):
        log.info("%s", estimate)
    batch = Batch(transcripts, orthography, *faults_of(data), verdict, estimate)
    publish_batch(out, batch, inputs, training, sound.read_sounds(sounds) if sounds else {}, trained_on)
