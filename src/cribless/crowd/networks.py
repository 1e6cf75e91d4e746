"""Confusion networks as they are stored, and joined from clips into utterances."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote, urlsplit

from cribless.data.datadir import DataDir, Utterance
from cribless.decoding.lang import EPSILON
from cribless.errors import InputError
from cribless.files import read_json
from cribless.text.textfile import read_table, split_fields, write_table
from cribless.text.words import BOUNDARY

log = logging.getLogger(__name__)

Network = list[dict[str, float]]  # For each slot, the probability of each token. The empty one is no token.
SUMMARY_VERSION = 1
_CUT = {BOUNDARY: 0.5, "": 0.5}  # A clip may end inside a word.
_ROUNDING = 0.002  # Seconds. A data directory's times have three decimals.
_NEARLY_ALL = 0.8


def best_path(network: Network) -> list[str]:
    return [token for slot in network if (token := max(slot, key=slot.__getitem__))]


def table_key(clip: str) -> str:
    return re.sub(r"\s", lambda space: quote(space[0]), clip)


def locate(clip: str, known: Collection[str]) -> str | None:
    """The known name that a table means. A platform names a clip by the address of its file."""
    if table_key(clip) in known:
        return table_key(clip)
    try:
        path = PurePosixPath(unquote(urlsplit(clip).path))
    except ValueError:
        return None
    parts = (*path.parent.parts, path.stem)
    endings = (table_key("/".join(parts[first:])) for first in range(len(parts)))
    return next((ending for ending in endings if ending in known), None)


def write_networks(path: Path, networks: Mapping[str, Network]) -> None:
    def written(slot: dict[str, float]) -> str:
        arcs = sorted(slot.items(), key=lambda arc: -arc[1])
        return f"[ {' '.join(f'{token or EPSILON} {p:.4g}' for token, p in arcs)} ]"

    write_table(path, {clip: " ".join(map(written, network)) for clip, network in networks.items()})


def _slots(line: str) -> Iterator[dict[str, float]]:
    for inside in line.removeprefix("[ ").removesuffix(" ]").split(" ] [ ") if line else ():
        fields = split_fields(inside)
        slot = {t * (t != EPSILON): float(p) for t, p in zip(fields[::2], fields[1::2], strict=True)}
        if min(slot.values()) < 0 or not abs(sum(slot.values()) - 1) < 0.01:
            raise ValueError
        yield slot


def read_networks(merged: Path, clips: DataDir) -> dict[str, Network]:
    """From a folder of local/merge_transcripts.py, by the names that `clips` has."""
    if read_json(merged / "summary.json", SUMMARY_VERSION).get("units") != "letters":
        raise InputError(f"{merged} was merged over words. Merge the answers again, with --units letters.")
    known, networks = {u.name for u in clips.utterances}, {}
    for clip, line in read_table(merged / "networks").items():
        if not (name := locate(clip, known)):
            raise InputError(f"{merged / 'networks'}, {clip}: no such clip. Merge again, with --clips.")
        try:
            networks[name] = list(_slots(line))
        except ValueError:
            raise InputError(f"{merged / 'networks'}, {clip}: the line is damaged. Merge again.") from None
    return networks


def _overlap(one: Utterance, other: Utterance) -> float:
    return max(0.0, min(one.end, other.end) - max(one.start, other.start))


def clips_within(data: DataDir, clips: DataDir) -> dict[str, list[Utterance]]:
    """The clips that lie inside each utterance, in order of time.

    One that reaches outside counts too, if the rest of it has next to none of the other utterances' speech.
    """
    by_recording, speech = clips.by_recording(), data.by_recording()

    def is_of(clip: Utterance, u: Utterance) -> bool:
        shared, length = _overlap(clip, u), clip.end - clip.start
        return shared >= length - 2 * _ROUNDING or (
            shared > min(length, u.end - u.start) / 2
            and shared > _NEARLY_ALL * sum(_overlap(clip, other) for other in speech[u.recording])
        )

    return {u.name: [c for c in by_recording.get(u.recording, []) if is_of(c, u)] for u in data.utterances}


def join_clips(data: DataDir, clips: DataDir, networks: Mapping[str, Network]) -> dict[str, Network]:
    """A network for each utterance whose clips were all heard, and in which anyone heard anything."""
    joined, unheard = {}, 0
    for name, parts in clips_within(data, clips).items():
        if not parts or any(clip.name not in networks for clip in parts):
            unheard += 1
        elif slots := [slot for clip in parts if (own := networks[clip.name]) for slot in (*own, _CUT)]:
            joined[name] = [*slots[:-1], {BOUNDARY: 1.0}]
    log.info(
        "%d utterances have answers; %d have a clip that nobody heard, and %d only empty answers",
        *(len(joined), unheard, len(data.utterances) - len(joined) - unheard),
    )
    if not joined:
        raise InputError("no utterance has answers for all its clips. Collect more, or check the folders.")
    return joined
