"""report.html: one page that needs no network and no other file."""

import base64
import hashlib
import html
import json
import logging
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import jinja2
import numpy as np

from cribless.annotations.tiers import CORRECTED, Passage, Transcript, mark
from cribless.data.names import shown_name
from cribless.errors import InputError
from cribless.progress import Progress
from cribless.report.inputs import Inputs
from cribless.report.offers import key_label, offers, special_letters
from cribless.report.priority import teaching_order
from cribless.report.sound import SOUND_SECONDS as _SOUND_SECONDS
from cribless.report.sound import passage_sounds, sound_key
from cribless.report.training import Training
from cribless.text.orthography import PLAIN, Orthography

log = logging.getLogger(__name__)

_SCRIPTS = ("play.js", "edits.js", "editor.js", "search.js")
_WORTH_CORRECTING = 50
_ROW_SOUND = re.compile(  # As page.html writes it.
    r'data-sound="([A-Za-z0-9+/=]+)" data-link="" data-start="([\d.]+)" data-end="([\d.]+)" '
    r'data-key="\w+" data-recording="([^"]*)"'
)


class Earlier(NamedTuple):
    """What the page says of a batch that an earlier run wrote into the same folder."""

    recordings: list[str]
    is_aligned: bool
    verdict: list[str]
    estimate: str
    faults: int  # How many names it has in `skipped` and `damaged`.


@dataclass(frozen=True)
class Row:
    """An utterance as the page shows it."""

    number: int
    recording: str
    passage: Passage
    sound: str  # In base64; or else empty, with the recording's address in `link` if it has one.
    link: str
    transcript: Transcript

    @property
    def own_text(self) -> str | None:
        """The passage's text, if that is more than its words with spaces between them."""
        text = self.passage.text
        return None if text == " ".join(word.text for word in self.passage.words) else text

    def editing(self, turn: int) -> dict[str, str | None]:
        """The attributes that the scripts need to correct it in its `turn`. Any that is None is left out."""
        passage, name = self.passage, self.transcript.name
        identity = [name, self.transcript.source, passage.start, passage.end]
        return {
            "data-key": hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16],
            "data-recording": name,
            "data-shown": self.recording if self.recording != name else None,
            "data-turn": str(turn),
            "data-text": self.own_text,
            "data-status": mark(CORRECTED, passage.text) if passage.corrected else None,
            "data-offers": _json(offered) if (offered := offers(passage)) else None,
        }


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _spelling(orthography: Orthography) -> dict[str, object]:
    """What the scripts need to know of the orthography."""
    signs = orthography.inside + orthography.first + orthography.last
    return {
        "case": orthography.case,
        "same": orthography.same | {orthography.apostrophe: "'"},
        "signs": signs,
        "isSpaced": orthography.spaces == "words",
        "joiner": orthography.line(["", ""]),
    }


def _rows(transcripts: Sequence[Transcript], made: Mapping[str, str] | None) -> Iterator[Row]:
    number, seconds, progress = 0, 0.0, Progress(sum(len(t.passages) for t in transcripts))
    for transcript in transcripts:
        sounds = passage_sounds(transcript, made)
        for passage in transcript.passages:
            number, seconds = number + 1, seconds + passage.end - passage.start
            try:
                sound = next(sounds, "") if seconds <= _SOUND_SECONDS else ""
            except InputError as error:
                log.warning("The report has no sound for %s", error)
                sound = ""
            link = transcript.audio.as_uri() if transcript.audio and not sound else ""
            progress.advance()
            yield Row(number, shown_name(transcript.name), passage, sound, link, transcript)


def sounds_in(folder: Path, recordings: Container[str]) -> dict[str, str]:
    """The sounds that a folder's reports hold of these recordings, whose files may be gone."""
    sounds = {}
    for report in sorted(folder.glob("report*.html")) if recordings else ():
        with report.open(encoding="utf-8", errors="replace") as lines:
            for found in filter(None, map(_ROW_SOUND.search, lines)):
                if (name := html.unescape(found[4])) in recordings:
                    sounds[sound_key(name, float(found[2]), float(found[3]))] = found[1]
    return sounds


def _heat_map(training: Training) -> tuple[list[str], list[tuple[str, list[float]]]]:
    """The sounds, in the order in which the letters prefer them, which draws a diagonal; and the rows."""
    rows = sorted(
        zip(training.letters, training.table, strict=True), key=lambda row: normalize("NFD", row[0])
    )
    order = list(
        dict.fromkeys([*(int(np.argmax(shares)) for _, shares in rows), *range(len(training.sounds))])
    )
    return [training.sounds[n] for n in order], [
        (letter, [shares[n] for n in order]) for letter, shares in rows
    ]


def render(
    transcripts: Sequence[Transcript],
    inputs: Inputs,
    training: Training | None,
    estimate: str = "",
    sounds: Mapping[str, str] | None = None,
    orthography: Orthography = PLAIN,
    verdict: Sequence[str] = (),
    earlier: Sequence[Earlier] = (),
) -> str:
    """The HTML of the report. `estimate` is the sentence about the expected error.

    That, the `verdict` and the `inputs` are of the recordings that are not among the `earlier` ones.
    """
    assets = files("cribless.report") / "assets"
    template, style = ((assets / name).read_text("utf-8") for name in ("page.html", "page.css"))
    script = "\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["clock"] = lambda seconds: f"{int(seconds // 60)}:{int(seconds % 60):02d}"
    environment.filters["shown"] = shown_name
    environment.filters["label"] = key_label
    environment.filters["json"] = _json
    rows = list(_rows(transcripts, sounds))
    doubtful = [rows[place] for place in teaching_order([row.passage for row in rows])]
    return environment.from_string(template).render(
        style=style,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        rows=rows,
        turns={row.number: turn for turn, row in enumerate(doubtful)},
        doubtful=doubtful[:_WORTH_CORRECTING],
        wordless=[shown_name(t.name) for t in transcripts if not t.passages],
        letters=special_letters(transcripts, inputs.text.alphabet if inputs.text else [], orthography),
        spelling=_spelling(orthography),
        inputs=inputs,
        training=training,
        verdict=verdict,
        estimate=estimate,
        earlier=earlier,
        heat_map=_heat_map(training) if training else None,
    )
