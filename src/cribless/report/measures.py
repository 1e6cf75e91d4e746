"""The figures that a recipe can report of a system's output."""

from pathlib import Path

from cribless.data.scoring import METRICS, score_files
from cribless.decipher.channel import PAUSE
from cribless.decoding.oracle import oracle_rate
from cribless.decoding.supervision import Supervision
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_table, read_transcripts

MEASURES = (*METRICS, "oracle-WER", "oracle-CER", "OOV")


def measure(metric: str, reference: Path, output: Path) -> tuple[float, str]:
    """A percentage and its score line.

    `output` is a Kaldi text file, with lattices beside it for an oracle error; for OOV it is a lexicon.
    If it has an orthography beside it, words and letters are scored in that spelling.
    """
    orthography = Orthography.load(output.parent)
    if metric in METRICS:
        spelling = None if metric == "PER" or orthography == PLAIN else orthography
        errors = score_files(reference, output, metric, [PAUSE] if metric == "PER" else [], None, spelling)
        return errors.rate, errors.line(metric)
    references = read_transcripts(reference)
    if metric == "OOV":
        known, words = read_table(output), [word for said in references.values() for word in said]
        rate = 100 * sum(word not in known for word in words) / len(words)
    else:
        rate = oracle_rate(references, Supervision.load(output.parent), metric == "oracle-WER", orthography)
    return rate, f"%{metric} {rate:.2f}"
