"""From a table of what listeners heard to evidence that a search can use."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from cribless.crowd import clips as cutting
from cribless.crowd.answers import read_answers
from cribless.crowd.evidence import read_stretches, units_within
from cribless.crowd.merge import Merged, merge
from cribless.crowd.misperception import learn
from cribless.crowd.networks import SUMMARY_VERSION, best_path, table_key, write_networks
from cribless.crowd.screen import REASONS, screen
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.decoding.ctm import read_ctm
from cribless.decoding.lang import read_symbols
from cribless.errors import InputError
from cribless.files import read_json, write_json
from cribless.jobs.launch import Jobs
from cribless.jobs.stamp import once
from cribless.ownership import check_free
from cribless.steps.options import CLIP_SECONDS, ClipSeconds, Encoding
from cribless.text.orthography import Orthography
from cribless.text.table import write_rows
from cribless.text.textfile import read_transcripts, write_transcripts
from cribless.text.words import BOUNDARY, spell

log = logging.getLogger(__name__)

_MERGED = ("text", "networks", "listeners.tsv", "left_out.tsv")
_SAME_CLIPS = (
    "Give answers for the same audio, cut into clips of the same length: run.sh needs as --clip-seconds what "
    "steps/collect_answers.sh had as --seconds."
)


def cut_clips(
    data: Path,
    folder: Path,
    *,
    seconds: ClipSeconds = CLIP_SECONDS,
    names_only: Annotated[
        bool, "if true, write no sound, and list whole utterances too: all that a table of answers may name"
    ] = False,
    jobs: Jobs,
) -> None:
    """Cuts utterances into short clips: the data directory <folder>, and <folder>/wav/<clip>.wav."""
    if seconds < 0.5:
        raise InputError("a clip needs at least 0.5 seconds. Raise --seconds.")
    whole, sounds = replace(read_data_dir(data), text={}), folder / "wav"
    first = cutting.as_first_cut(whole)
    earlier = list(cutting.cut_clips(first, seconds, None))
    if names_only:
        every = [*earlier, *first.utterances, *cutting.cut_clips(whole, seconds, None), *whole.utterances]
        write_data_dir(folder, replace(whole, utterances=list({u.name: u for u in every}.values())))
        return
    # A collection that has begun with a recording's earlier clips keeps them, since they may have answers.
    fresh = {clip.recording for clip in earlier if not (sounds / f"{clip.name}.wav").exists()}
    begun = {clip.recording for clip in earlier} - fresh
    heard = [u for u in whole.utterances if u.recording not in begun]
    heard += [u for u in first.utterances if u.recording in begun]
    clips = replace(
        whole, utterances=list(cutting.cut_clips(replace(whole, utterances=heard), seconds, sounds))
    )
    if not clips.utterances:
        raise InputError(f"{data} has no speech to cut. Give recordings with speech.")
    write_data_dir(folder, clips)
    log.info(
        "%d clips, %.1f minutes; left out %.1f minutes of silence",
        *(len(clips.utterances), clips.minutes, max(0.0, whole.minutes - clips.minutes)),
    )


def merge_transcripts(
    table: Path,
    folder: Path,
    *,
    units: Annotated[Literal["words", "letters"], "or letters, for nonsense"] = "words",
    clips: Annotated[Path | None, "a data directory; other clips are left out"] = None,
    clip_column: Annotated[str, "the column with the clips, where the header leaves a choice"] = "",
    text_column: Annotated[str, "likewise, that with the answers"] = "",
    encoding: Encoding = None,
) -> None:
    """Merges listeners' transcripts of each clip, weighing each listener by a learned reliability.

    <table> is a result file of Toloka or Mechanical Turk, or has rows of clip, listener and text. <folder>
    gets the best transcripts in `text`, the confusion networks in `networks`, listeners.tsv and left_out.tsv.
    """
    if table.resolve() in [(folder / name).resolve() for name in _MERGED]:
        raise InputError(f"the result would overwrite {table}. Choose another output folder.")
    check_free(folder / name for name in _MERGED)
    answers = read_answers(table, encoding, clip_column, text_column)
    found = screen(answers, {u.name for u in read_data_dir(clips).utterances} if clips else None)
    if not found.clips:
        raise InputError(f"{table} names none of the clips in {clips}. {_SAME_CLIPS}")
    in_letters = units == "letters"
    heard = {
        clip: {listener: spell(words)[:-1] if in_letters else words for listener, words in given.items()}
        for clip, given in found.clips.items()
        if given
    }
    merged = merge(heard) if heard else Merged({}, {})

    networks = {table_key(clip): merged.networks.get(clip, []) for clip in found.clips}
    texts = {clip: ("" if in_letters else " ").join(best_path(network)) for clip, network in networks.items()}
    write_transcripts(folder / "text", {clip: t.replace(BOUNDARY, " ").split() for clip, t in texts.items()})
    write_networks(folder / "networks", networks)
    used = Counter(listener for given in heard.values() for listener in given)
    ranked = sorted(merged.reliability.items(), key=lambda pair: -pair[1])
    listeners = [(name, str(used[name]), f"{share:.3f}") for name, share in ranked]
    write_rows(folder / "listeners.tsv", ("listener", "answers", "reliability"), listeners)
    left_out = [(str(a.line), reason, a.clip, a.listener, a.text) for a, reason in found.left_out]
    write_rows(folder / "left_out.tsv", ("line", "reason", "clip", "listener", "text"), left_out)
    reasons, sizes = Counter(r for _, r in found.left_out), Counter(map(len, found.clips.values()))
    counts = {"answers": len(answers), "left_out": reasons, "clips_by_listeners": dict(sorted(sizes.items()))}
    write_json(folder / "summary.json", SUMMARY_VERSION, {"units": units, **counts})

    log.info("Merged %d answers by %d listeners, of %d clips", used.total(), len(used), len(found.clips))
    for reason, count in reasons.items():
        log.warning("Left out %d answers that %s (%s in left_out.tsv)", count, REASONS[reason], reason)
    if sizes[0] or sizes[1]:
        log.warning(
            "%d clips have one listener, whose text stands; %d have none, and no words", sizes[1], sizes[0]
        )


def prepare_listeners(
    table: Path,
    data: Path,
    folder: Path,
    *,
    seconds: ClipSeconds = CLIP_SECONDS,
    encoding: Encoding = None,
    jobs: Jobs,
) -> None:
    """Finds where in a data directory a table's clips lie, and merges the answers over letters.

    The results are <folder>/clips and <folder>/merged. The table names clips of steps/collect_answers.sh, or
    whole utterances.
    """
    once(cut_clips, data, folder / "clips", seconds=seconds, names_only=True, jobs=jobs)
    merge_transcripts(table, folder / "merged", units="letters", clips=folder / "clips", encoding=encoding)
    counts = read_json(folder / "merged/summary.json", SUMMARY_VERSION)
    if 2 * (unknown := counts["left_out"].get("unknown clip", 0)) > counts["answers"]:
        raise InputError(
            f"{unknown} of the {counts['answers']} answers in {table} are for unknown clips, which "
            f"{folder / 'merged/left_out.tsv'} lists. {_SAME_CLIPS} Delete any rows that are of other audio."
        )


def learn_listeners(answers: Path, graph: Path, data: Path, decoding: Path, folder: Path) -> None:
    """Learn how listeners write a recogniser's units, by EM against its `decoding` of `data` with `graph`."""
    lexicon, tokens, pairs = read_transcripts(graph / "lexicon.txt"), read_ctm(decoding / "ctm"), []
    units_of = Orthography.load(graph).units
    for name, stretches in read_stretches(answers, read_data_dir(data)).items():
        said = tokens.get(name, [])
        spellings = [lexicon.get(token.text) or units_of(token.text) for token in said]
        pairs += [
            (units_within(said, spellings, stretch), best_path(stretch.network)) for stretch in stretches
        ]
    learn(read_symbols(graph / "phones.txt"), pairs).save(folder)
