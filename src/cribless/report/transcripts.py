"""Transcripts of whole recordings, in every format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from cribless.annotations.elan import elan_text
from cribless.annotations.subtitles import cues_of, srt_lines
from cribless.annotations.textgrid import textgrid_lines
from cribless.annotations.tiers import Interval, Passage, Transcript, tidy
from cribless.data.datadir import DataDir, Utterance
from cribless.data.names import file_stem
from cribless.decoding.ctm import Token
from cribless.text.orthography import PLAIN, Orthography


def placed(tokens: Iterable[Token], start: float, end: float) -> list[Token]:
    """Move an utterance's words into the recording's time, given its `start` and `end` in seconds.

    The last frame may reach past `end`, so a word that does is cut short.
    """
    moved: list[Token] = []
    for token in reversed(list(tokens)):
        last = min(round(start + token.end, 3), moved[-1].start if moved else round(end, 3))
        moved.append(replace(token, start=round(min(start + token.start, last - 0.001), 3), end=last))
    return moved[::-1]


def assemble(
    data: DataDir,
    tokens: Mapping[str, Sequence[Token]],
    corrected: Mapping[str, str],
    orthography: Orthography = PLAIN,
    alternatives: Mapping[str, Sequence[Token]] | None = None,
) -> list[Transcript]:
    """Join the utterances' words into a transcript of each recording.

    `tokens` has the words by utterance, and `corrected` the text of those that a person has corrected.
    Those lose their `alternatives`, which are the decoder's.
    """

    def passage(u: Utterance) -> Passage:
        heard = tokens.get(u.name, [])
        end = min(u.end, data.seconds.get(u.recording, u.start + max((t.end for t in heard), default=0.0)))
        words = tuple(placed(heard, u.start, end))
        text = corrected.get(u.name) or orthography.line(word.text for word in words)
        likely = alternatives.get(u.name, []) if alternatives and u.name not in corrected else []
        rivals = tuple(
            Token(t.text, u.start + t.start, min(u.start + t.end, end), t.confidence) for t in likely
        )
        return Passage(round(u.start, 3), round(end, 3), tidy(text), words, u.name in corrected, rivals)

    transcripts = []
    for name, utterances in sorted(data.by_recording().items()):
        passages = [p for p in map(passage, utterances) if p.text]
        seconds = data.seconds.get(name, max((p.end for p in passages), default=0.0))
        transcripts.append(Transcript(name, data.recordings[name], seconds, passages))
    return transcripts


def recording_files(transcripts: Sequence[Transcript], folder: Path) -> dict[PurePosixPath, Iterable[str]]:
    """The lines of each recording's ELAN, Praat and subtitle files, by their paths under `folder`."""
    files: dict[str, Iterable[str]] = {}
    for t in transcripts:
        stem, tiers = file_stem(t.name), t.tiers()
        files[f"elan/{stem}.eaf"] = [elan_text(tiers, t.audio, folder.absolute() / "elan" / stem.parent)]
        files[f"textgrid/{stem}.TextGrid"] = textgrid_lines(tiers, t.seconds)
        files[f"srt/{stem}.srt"] = srt_lines([cue for passage in t.passages for cue in cues_of(passage)])
        files[f"srt-words/{stem}.srt"] = srt_lines([Interval(w.start, w.end, w.text) for w in t.words])
    return {PurePosixPath(name): lines for name, lines in files.items()}
