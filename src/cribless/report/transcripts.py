"""Transcripts of whole recordings."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cribless.data.datadir import DataDir
from cribless.data.textfile import write_transcripts
from cribless.decoding.ctm import write_ctm
from cribless.decoding.decoder import Token


def write_recordings(data: DataDir, tokens: Mapping[str, Sequence[Token]], folder: Path) -> None:
    """Write `text`, with a line for every recording, and `ctm`, with times from the recording's start."""
    joined = {
        recording: [
            Token(token.text, u.start + token.start, min(u.start + token.end, u.end))
            for u in utterances
            for token in tokens.get(u.name, [])
        ]
        for recording, utterances in data.by_recording().items()
    }
    write_ctm(folder / "ctm", joined)
    write_transcripts(
        folder / "text", {name: [token.text for token in words] for name, words in joined.items()}
    )
