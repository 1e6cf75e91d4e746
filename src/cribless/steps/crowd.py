"""The steps of egs/crowd that run as jobs: simulated listeners, and probabilistic transcriptions."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated

from cribless.crowd.answers import read_answers
from cribless.crowd.merge import Network
from cribless.crowd.misperception import Misperception
from cribless.crowd.networks import clips_within, join_clips, read_networks
from cribless.crowd.transcription import Transcriber, likeliest_phones
from cribless.data.datadir import read_data_dir
from cribless.data.wav_scp import check_commands
from cribless.decoding.lang import read_fst, read_symbols, write_fst
from cribless.decoding.supervision import Supervision
from cribless.errors import InputError
from cribless.features.extract import utterance_samples
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count, Positive
from cribless.jobs.tool import share
from cribless.ownership import remove
from cribless.progress import Progress
from cribless.text.table import write_rows
from cribless.text.textfile import write_transcripts

log = logging.getLogger(__name__)


_HEADER = ("clip", "listener", "text")


def _listen(
    data: Path, clips: Path, folder: Path, recogniser: str, count: int, shares: int, job: int
) -> None:
    from cribless.crowd.model_listener import ModelListeners  # It takes seconds to load.

    speech, listeners, rows = read_data_dir(data), ModelListeners(recogniser), []
    within, mine = clips_within(speech, read_data_dir(clips)), share(speech.utterances, job, shares)
    progress, starts = Progress(len(mine), 1 / shares), {u.name: u.start for u in mine}
    for name, samples in utterance_samples(speech, mine):
        spans = [(max(0.0, clip.start - starts[name]), clip.end - starts[name]) for clip in within[name]]
        for number in range(count):
            texts = zip(within[name], listeners.answers(samples, number, spans), strict=True)
            rows += [(clip.name, f"model-{number + 1}", text) for clip, text in texts]
        progress.advance()
    write_rows(folder / f"answers.{job}.tsv", _HEADER, rows)


def simulate_listeners(
    data: Path,
    clips: Path,
    folder: Path,
    *,
    listeners: Annotated[Count, "for each clip"] = 3,
    recogniser: Annotated[
        str, "a Hugging Face CTC model that writes letters"
    ] = "facebook/wav2vec2-base-960h",
    jobs: Jobs,
) -> None:
    """Has an English-only recogniser stand in for listeners: each hears another speed, in other noise.

    <clips> is from local/cut_clips.py on <data>. The answers go to <folder>/model-labelled.tsv, and are
    cached.
    """
    numbers = range(1, jobs.shares_of(len(read_data_dir(data).utterances)) + 1)
    check_commands(data)
    listen = partial(_listen, data, clips, folder, recogniser, listeners, len(numbers))
    jobs.run_each(folder / "log/listen.JOB.log", listen, numbers)
    parts = [folder / f"answers.{job}.tsv" for job in numbers]
    rows = sorted((a.clip, a.listener, a.text) for part in parts for a in read_answers(part))
    write_rows(folder / "model-labelled.tsv", _HEADER, rows)
    remove(*parts)


def _transcribe(
    networks: Mapping[str, Network],
    channel: Misperception,
    lm: Path,
    folder: Path,
    beam: float,
    shares: int,
    job: int,
) -> None:
    transcribe, mine = (
        Transcriber(channel, read_fst(lm / "bigram.fst"), beam),
        share(list(networks), job, shares),
    )
    found = {name: transcribe(networks[name]) for name in Progress(len(mine), 1 / shares).over(mine)}
    remove(folder / f"part.{job}")
    if acceptors := {name: acceptor for name, acceptor in found.items() if acceptor is not None}:
        Supervision(channel.phones, acceptors).save(folder / f"part.{job}")


def make_pts(
    data: Path,
    clips: Path,
    merged: Path,
    misperception: Path,
    lm: Path,
    folder: Path,
    *,
    beam: Annotated[Positive, "paths less likely than the best by more, in nats, are pruned"] = 4.0,
    jobs: Jobs,
) -> None:
    """Makes each utterance's probabilistic transcription (Hasegawa-Johnson et al., section 4.2).

    <merged> has the answers for its clips, and <lm> is from egs/crowd/local/make_phone_lm.py. <folder> is
    supervision for steps/train.sh, and <folder>/text has the likeliest phones.
    """
    speech, cut, channel = read_data_dir(data), read_data_dir(clips), Misperception.load(misperception)
    if channel.phones != read_symbols(lm / "phones.txt"):
        raise InputError(f"{misperception} and {lm} have different phones. Make both with one table.")
    networks = join_clips(speech, cut, read_networks(merged, cut))
    numbers = range(1, jobs.shares_of(len(speech.utterances)) + 1)
    jobs.run_each(
        folder / "log/pts.JOB.log",
        partial(_transcribe, networks, channel, lm, folder, beam, len(numbers)),
        numbers,
    )
    parts = [part for job in numbers if (part := folder / f"part.{job}").exists()]
    if not parts:
        raise InputError(f"{lm} allows none of the answers in {merged}. Check that it is a phone model.")
    acceptors = {name: own for part in parts for name, own in Supervision.load(part).acceptors.items()}
    Supervision(channel.phones, acceptors).save(folder)
    write_fst(folder / "denominator.fst", read_fst(lm / "bigram.fst"))
    best = {name: likeliest_phones(acceptor, channel.phones) for name, acceptor in acceptors.items()}
    write_transcripts(folder / "text", {u.name: best.get(u.name, []) for u in speech.utterances})
    remove(*parts)
    log.info("%d of %d utterances have a probabilistic transcription", len(best), len(speech.utterances))
