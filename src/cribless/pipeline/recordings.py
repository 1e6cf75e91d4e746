"""Applying a finished model to recordings: transcribing them, and aligning a person's transcripts."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from cribless.acoustic.scorer import load_scorer
from cribless.alignment.omissions import UNALIGNED, account
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.jobs.launch import Jobs
from cribless.jobs.stamp import locked, once
from cribless.parallel import beside
from cribless.pipeline.batches import Batch
from cribless.pipeline.publishing import make_sounds, publish_batch, write_transcripts
from cribless.recogniser import check_aligns, check_model, has_confidences
from cribless.report.inputs import Inputs, faults_of
from cribless.report.sound import make_passage_sounds
from cribless.steps.decoding import decode
from cribless.steps.features import make_features
from cribless.steps.inputs import prepare_audio
from cribless.steps.options import Encoding, Tier, Vad
from cribless.text.orthography import Orthography

log = logging.getLogger(__name__)

SCRATCH = ".work"  # In the output folder. It is hidden, so that it is never taken for recordings.
_NAMED = 5  # Of the transcripts that were not read.


@contextmanager
def _recordings_read(
    model: Path, audio: Path, out: Path, vad: bool, all_spoken: bool, jobs: Jobs
) -> Iterator[Path]:
    """Check the model, lock the output, and give its scratch folder, whose `data` has the recordings."""
    if not audio.exists():
        raise InputError(f"there is no folder {audio}. Give the folder that holds the recordings.")
    jobs.check(out)
    check_model(model)
    with locked(scratch := out / SCRATCH):
        once(prepare_audio, [audio], scratch / "data", vad=vad, all_spoken=all_spoken, jobs=jobs)
        yield scratch


def transcribe(model: Path, audio: Path, out: Path, *, vad: Vad = True, jobs: Jobs) -> None:
    """Transcribes recordings with a model that a recipe made.

    <audio> is a folder, in which a subfolder is a speaker; a single file; or a Kaldi data directory. <out>
    gets text, ctm, ELAN, TextGrid and SRT files, and report.html. They join any results that it has already.
    """
    model, audio, out = model.absolute(), audio.absolute(), out.absolute()
    with _recordings_read(model, audio, out, vad, False, jobs) as scratch:
        data, feats, decoded, sounds = (scratch / name for name in ("data", "feats", "decode", "sounds"))
        # The report's sounds need no model, so they fill the moments in which a core would be idle.
        is_worth_a_process = len(read_data_dir(data).utterances) > 1
        encode = partial(once, make_sounds, data, sounds, jobs=replace(jobs, nj=max(1, jobs.nj // 2)))
        with beside(encode, jobs.processes if is_worth_a_process else 1):
            once(make_features, data, feats, like=model, jobs=jobs)
            is_sure = has_confidences(model)
            once(decode, model, model, feats, decoded, confidences=is_sure, alternatives=is_sure, jobs=jobs)
        once(write_transcripts, data, decoded, out, model=model, sounds=sounds)
    log.info("The transcripts are in %s. Open report.html there.", out)


def _read_stretches(
    model: Path, audio: Path, transcripts: Path, out: Path, tier: str, encoding: str | None, use_times: bool
) -> None:
    """Write the transcripts' text into the folder `stretches`, with the recordings that have any."""
    from cribless.alignment.pieces import Speller
    from cribless.corrections.stretches import StretchGatherer, write_stretches

    data, folder = read_data_dir(out / SCRATCH / "data"), out / SCRATCH / "stretches"
    if not data.utterances:
        raise InputError(
            f"no speech was found in {min(data.recordings.values())}. For song or whispers, pass --vad false."
        )
    unread = out if out.resolve().is_relative_to(transcripts.resolve()) else None
    gatherer = StretchGatherer(data, tier, encoding, Orthography.load(model), use_times, unread)
    stretches, summary = (
        gatherer.stretches(transcripts, audio.is_file() and transcripts.is_file()),
        gatherer.summary,
    )
    if not (names := {s.recording for s in stretches} & {u.recording for u in data.utterances}):
        example = "".join(f" ({place}: {why})" for place, why in summary.left_out[:1])
        raise InputError(
            f"{transcripts} has no text for any of the speech{example}. Give files with words in them."
        )
    if (share := Speller.of_model(model).share_unknown(s.text for s in stretches)) > 0.5:
        raise InputError(
            f"{transcripts}: {share:.0%} of its letters are unknown to {model}. Give a model of this "
            "language and script; or, if the wrong tier was read, name the right one with --tier."
        )
    for line in summary.formats:
        log.info("%s", line)
    write_stretches(folder, stretches)
    summary.save(folder)
    recordings = {name: data.recordings[name] for name in names}
    utterances = [u for u in data.utterances if u.recording in names]
    write_data_dir(folder / "data", replace(data, recordings=recordings, utterances=utterances))


def align_transcripts(
    model: Path, data: Path, stretches: Path, feats: Path, out: Path, *, jobs: Jobs
) -> None:
    """Time the words and letters of the stretches, and add them to the output folder."""
    from cribless.alignment.corpus import align_corpus
    from cribless.alignment.pieces import Speller
    from cribless.corrections.stretches import read_stretches

    inputs, scorer, speller = Inputs.load(data, None, stretches), load_scorer(model), Speller.of_model(model)
    transcripts, omissions = align_corpus(
        inputs.data, read_stretches(stretches), scorer, FeatureStore(feats), speller
    )
    assert inputs.corrections
    unread, passages = inputs.corrections.left_out, [p for t in transcripts for p in t.passages]
    summary = replace(
        inputs.corrections,
        used=len(passages),
        minutes=sum(p.end - p.start for p in passages) / 60,
        left_out=[*unread, *(omission.in_words() for omission in omissions)],
    )
    batch = Batch(
        transcripts,
        Orthography.load(model),
        *faults_of(data),
        is_aligned=True,
        omissions=omissions,
        unread=unread,
    )
    sounds = make_passage_sounds(transcripts, jobs.processes)
    diverted = publish_batch(out, batch, replace(inputs, corrections=summary), None, sounds)
    log.info("%s", account(transcripts, omissions, out / diverted.get(UNALIGNED, UNALIGNED)))
    for place, why in unread[:_NAMED]:
        log.warning("Not aligned: %s: %s", place, why)


def align(
    model: Path,
    audio: Path,
    transcripts: Path,
    out: Path,
    *,
    tier: Tier = "",
    encoding: Encoding = None,
    use_times: Annotated[bool, "if false, the transcripts' own times give only the order of the text"] = True,
    vad: Vad = True,
    jobs: Jobs,
) -> None:
    """Times the words and letters of your own transcripts, with a model that a recipe made.

    <audio> is as for transcribing. <transcripts> is a file or a folder: plain text named like its recording,
    ELAN, TextGrid, subtitles, a table and more. <out> gets text, ctm, ELAN, TextGrid and SRT files,
    report.html, and unaligned.tsv, which lists speech that has no text and text that has no speech.
    """
    model, audio, transcripts, out = (path.absolute() for path in (model, audio, transcripts, out))
    if not transcripts.exists():
        raise InputError(
            f"there is no {transcripts}. Give the file or the folder that holds the transcripts."
        )
    if out.resolve() == transcripts.resolve():
        raise InputError(f"{out} holds the transcripts. Choose another folder for the output.")
    check_aligns(model)
    with _recordings_read(model, audio, out, vad, True, jobs) as scratch:
        _read_stretches(model, audio, transcripts, out, tier, encoding, use_times)
        once(make_features, scratch / "stretches/data", scratch / "feats", like=model, jobs=jobs)
        once(
            align_transcripts,
            model,
            scratch / "data",
            scratch / "stretches",
            scratch / "feats",
            out,
            jobs=jobs,
        )
    log.info("The alignment is in %s. Open report.html there.", out)
