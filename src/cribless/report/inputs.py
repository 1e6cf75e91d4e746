"""What went in and what was left out, as the check before training and the report tell it."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import starmap
from pathlib import Path

from cribless.corrections.gather import CorrectionSummary
from cribless.data.datadir import DataDir, read_data_dir
from cribless.data.names import shown_name
from cribless.files import write_lines
from cribless.jobs.tool import PLAIN
from cribless.lm.mixture import MIXTURE, Mixture
from cribless.report.forecast import Job, Tuning, encoding_seconds, slowness
from cribless.text.normalise import TextSummary
from cribless.text.sources import TextSources
from cribless.text.textfile import read_lines, read_table
from cribless.text.units import has_split_signs

log = logging.getLogger(__name__)

_SHOWN_LETTERS, _SHOWN_LEFT_OUT = 150, 12
_NAMED = 10  # Of the damaged recordings.


def faults_of(data: Path) -> tuple[dict[str, str], dict[str, str]]:
    """What a data directory lists as skipped and as damaged: each recording's name, with its reason."""
    skipped, damaged = (
        read_table(data / name) if (data / name).exists() else {} for name in ("skipped", "damaged")
    )
    return skipped, damaged


@dataclass(frozen=True)
class Inputs:
    """What a run was given. `audio_faults` has each skipped recording with its reason."""

    data: DataDir
    audio_faults: list[tuple[str, str]]
    text: TextSummary | None
    corrections: CorrectionSummary | None
    mixture: Mixture | None = None
    sources: TextSources = field(default_factory=TextSources)
    damaged: list[tuple[str, str]] = field(
        default_factory=list
    )  # Recordings that are used as far as they go.

    @classmethod
    def load(
        cls, data: Path, text: Path | None, corrections: Path | None, lm: Path | None = None
    ) -> "Inputs":
        """Read the folders that stage 1 wrote, and the word model's. All but `data` may be None."""
        skipped, damaged = ([(shown_name(n), why) for n, why in own.items()] for own in faults_of(data))
        return cls(
            read_data_dir(data),
            skipped,
            TextSummary.load(text) if text else None,
            CorrectionSummary.load(corrections) if corrections else None,
            Mixture.load(lm) if lm and (lm / MIXTURE).exists() else None,
            TextSources.load(text) if text else TextSources(),
            damaged,
        )

    def facts(self) -> list[tuple[str, str]]:
        """The lines of the check before training, each as a heading and its text."""
        data, text, corrections = self.data, self.text, self.corrections
        rest = sum(data.seconds.values()) / 60 - data.minutes
        speech = (
            f"{data.minutes:.1f} minutes; recordings: {len(data.recordings):,}, "
            f"utterances: {len(data.utterances):,}, speakers: {len(data.by_speaker()):,}"
        )
        facts = [("Speech", speech + (f". Another {rest:.1f} minutes have none" if rest >= 0.1 else ""))]
        lost = dict(self.audio_faults).keys() - {shown_name(u.recording) for u in data.utterances}
        if damaged := [fault for fault in self.damaged if fault[0] not in lost]:
            named = "; ".join(f"{name}: {fault}" for name, fault in damaged[:_NAMED])
            more = f"; and {len(damaged) - _NAMED:,} more, in the list 'damaged'" * (len(damaged) > _NAMED)
            facts.append(("Damaged", f"{named}{more}. What can be read is used"))
        if text:
            facts.append(("Text", f"{text.words:,} words, {text.distinct:,} of them distinct"))
            facts += [("Read", line) for line in self.sources.formats]
            facts += [("Commonest", " ".join(self.sources.commonest))] * bool(self.sources.commonest)
            shown = " ".join(text.alphabet[:_SHOWN_LETTERS]) + " …" * (len(text.alphabet) > _SHOWN_LETTERS)
            facts.append(("Alphabet", f"{len(text.alphabet)} letters: {shown}"))
            if has_split_signs(text.units):
                facts.append(
                    (
                        "Units",
                        f"{len(text.units)}, since a letter may be several sounds: {' '.join(text.units)}",
                    )
                )
            facts += [(heading, said) for heading, said in text.decisions]
            if text.marks_restored:
                why = "A part of the text omits marks that the rest writes"
                done = f"{text.marks_restored:,} words were given them, as from {text.marks_example}"
                facts.append(("Marks", f"{why}, so {done}. To keep it as it is, pass --restore-marks false"))
        if self.mixture:
            facts.append(("Weights", self.mixture.shares()))
        if corrections:
            used = f"{corrections.minutes:.1f} minutes; utterances: {corrections.used:,}"
            unused = f". Still as a machine wrote them, and so not counted: {corrections.untouched:,}"
            facts.append(("Corrections", used + (unused if corrections.untouched else "")))
            facts += [("Read", line) for line in corrections.formats]
        return facts

    def left_out(self) -> list[tuple[str, str]]:
        """Everything that was left out, each with its reason."""
        listed = list(self.audio_faults)
        if text := self.text:
            listed += [
                (name, self.sources.unread.get(name, "not a kind that is read")) for name in text.unread
            ]
            listed += [(f"{n:,} words of pages and subtitles", reason) for reason, n in text.sifted.items()]
            if text.numbers:
                listed.append(
                    (f"{text.numbers:,} numbers and addresses", "their spelling is not their sound")
                )
            if text.foreign:
                letters = " ".join(text.rare_letters[:40]) + " …" * (len(text.rare_letters) > 40)
                listed.append(
                    (
                        f"{text.foreign:,} words",
                        f"their letters are foreign: {letters}. To keep any, name them with --letters",
                    )
                )
        return listed + (self.corrections.left_out if self.corrections else [])

    def job(self) -> Job:
        """The sizes of a main job on these inputs, with the default options."""
        if not (text := self.text):
            return Job(self.data.minutes, 0, 0, 1)
        return Job(self.data.minutes, text.words, text.distinct, len(text.units or text.alphabet))


def check_inputs(
    data: Path,
    text: Path,
    corrections: Path | None,
    file: Path,
    cores: int,
    has_start: bool,
    encoders: Iterable[tuple[str, int]],
    tuning: Tuning | None = None,
) -> None:
    """The check before training: log what goes in, what was left out and why, and how long it will take.

    `file` gets the whole of it. `encoders` are those that will hear the speech, each with its layer.
    """
    inputs = Inputs.load(data, text, corrections)
    job = replace(inputs.job(), has_start=has_start, encoding=sum(starmap(encoding_seconds, encoders)))
    if tuning:
        job = replace(job, tuning=tuning.seconds())
    if (counts := text / "word_counts").exists():
        job = replace(job, vocabulary=job.vocabulary + len(read_lines(counts)))
    minutes = max(1, round(job.expected_minutes(cores, slowness())))
    facts = [f"{name + ':':13}{fact}" for name, fact in inputs.facts()]
    left_out = [f"Left out:    {name}: {reason}" for name, reason in inputs.left_out()]
    write_lines(file, facts + left_out)
    if len(left_out) > _SHOWN_LEFT_OUT:
        left_out[_SHOWN_LEFT_OUT:] = [
            f"Left out:    {len(left_out) - _SHOWN_LEFT_OUT} more, listed in {file}"
        ]
    time = (
        f"Time:        expect about {minutes} minute{'s' * (minutes > 1)} for all the stages, after downloads"
    )
    if tuning:
        time += f", with {tuning.layers} of the encoder's layers tuned"
    log.info("%s", "\n".join([*facts, *(left_out or ["Left out:    nothing"]), time]), extra=PLAIN)
    if inputs.corrections and not inputs.corrections.used:
        cure = "Change an utterance's text, or write ok as its status."
        log.warning("Warning: no correction to train on. %s", cure, extra=PLAIN)
