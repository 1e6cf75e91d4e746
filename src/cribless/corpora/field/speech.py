"""Readers of the speech repositories. Each takes a commit's files, and pairs the clips with their text."""

import ast
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cribless.corpora.field.tables import read_columns
from cribless.text.textfile import read_lines, read_table

log = logging.getLogger(__name__)

_LINK = re.compile(r"([^/]+) \(line (\d+)\) ; .*/([^/]+\.wav)")
_LEAST_VOTES = 3


@dataclass(frozen=True)
class Recording:
    """A clip of one prompt. `text` is as it was published, or empty if it cannot be found."""

    path: Path
    speaker: str
    text: str
    is_approved: bool = True  # By the corpus's own listeners, if it has any.


def _device(name: str) -> str:
    """LIG-Aikuma names a clip `<time>_<language>_<device>_elicit_<number>`. A device stands for a speaker."""
    return name.split("_")[2]


def _linked(sessions: Path, prompts: Path) -> Iterator[Recording]:
    """LIG-Aikuma's sessions. A linker file gives each clip's file of prompts and line; `##` ends a prompt."""
    for linker in sorted(sessions.glob("*/*_linker.txt")):
        texts = {}
        for file, number, clip in _LINK.findall("\n".join(read_lines(linker))):
            lines = read_lines(prompts / file) if (prompts / file).is_file() else []
            texts[clip] = dict(enumerate(lines, 1)).get(int(number), "").partition("##")[0]
        for path in sorted(linker.parent.glob("*.wav")):
            yield Recording(path, _device(path.name), texts.get(path.name, ""))


def amharic(files: Path) -> Iterator[Recording]:
    """The branch `unsplitted`. On master, `raw_text_file.txt` and `chars.txt` belong to other clips."""
    return _linked(files / "data/recordings", files / "data/recordings")


def yoruba(files: Path) -> Iterator[Recording]:
    """The prompts in `split_text` have the tone marks that `raw_text_file.txt` has lost."""
    return _linked(files / "recordings", files / "split_text")


def kinyarwanda(files: Path) -> Iterator[Recording]:
    """`raw_text_file.txt` has the prompts under wrong names. `chars.txt` has the right names, with letters as
    numbers, but runs words together where punctuation stood. So its letters serve to look the prompt up.
    """
    numbers: dict[str, int] = ast.literal_eval("".join(read_lines(files / "charset.json")))  # It is not JSON.
    signs = {str(number): sign for sign, number in numbers.items()}

    def key(text: str) -> str:
        return "".join(sign for sign in text.lower() if sign.isalnum() and sign in numbers)

    published = (line.partition(":")[2] for line in read_lines(files / "raw_text_file.txt"))
    prompts = {key(text): text for text in published}
    spellings = read_table(files / "chars.txt")
    for path in sorted(files.glob("*/*.wav")):
        spelt = "".join(signs[number] for number in spellings.get(path.stem, "").split())
        yield Recording(path, _device(path.name), prompts.get(key(spelt), ""))


def malagasy(files: Path) -> Iterator[Recording]:
    """The transcripts are in capitals, with spaces for apostrophes."""
    for line in filter(None, read_lines(files / "mlg_data/transcriptions.txt")):
        name, _, text = line.partition(",")
        yield Recording(files / "mlg_data/mlg_audios" / name, _device(name), text)


def wolof(files: Path) -> Iterator[Recording]:
    """A part of ALFFA's Kaldi directories. Its dev and test sets are too small to keep apart."""
    for subset in ("train", "dev", "test"):
        texts = read_table(files / "data" / subset / "text")
        for path in sorted((files / "data" / subset).glob("wav/*/*.wav")):
            yield Recording(path, path.parent.name, texts.get(path.stem, ""))


def malayalam(files: Path) -> Iterator[Recording]:
    """The Malayalam Speech Corpus, whose listeners have voted on its clips."""
    sentences = {row[0]: row[1] for row in read_columns(files / "sentences.tsv", "id", "sentence")}
    for file, user, sentence, votes in read_columns(
        files / "speech.tsv", "fileName", "user", "sentence", "vote"
    ):
        is_approved = votes.isdecimal() and int(votes) >= _LEAST_VOTES
        yield Recording(files / file, user, sentences.get(sentence, ""), is_approved)


def common_voice(files: Path) -> Iterator[Recording]:
    """A copy of one locale. Too few of its clips are validated, so those that await votes are used too."""
    columns = ("path", "client_id", "sentence", "up_votes", "down_votes")
    rows = [row for name in ("validated.tsv", "other.tsv") for row in read_columns(files / name, *columns)]
    kept = [row for row in rows if int(row[3]) >= int(row[4])]
    log.info("Left out %d of %d clips that were voted down", len(rows) - len(kept), len(rows))
    for file, client, text, *_ in kept:
        yield Recording(files / "clips" / file, client, text)
