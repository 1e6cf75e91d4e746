"""Judging, with no transcripts, how a model's training went."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from cribless.confidence.calibration import read_confidences
from cribless.decipher.channel import PAUSE_LABEL
from cribless.decipher.key import Key
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.length import change_between
from cribless.lm.likeness import likeness
from cribless.report.training import Training
from cribless.text.orthography import Orthography
from cribless.text.textfile import read_lines, read_transcripts


def judge_training(
    decipherment: Path, labels: Sequence[Path], text: Path, corrected: bool, folder: Path
) -> None:
    """Sum up decipherment and the rounds in `training.json`, for the verdict and the report.

    `labels` are the seed's transcripts and then each round's. The verdict rests on the last, whose `ctm` must
    have confidences, and on the normalised `text`. `corrected` tells whether a person's labels were used too.
    """
    key, orthography = Key.load(decipherment), Orthography.load(decipherment)
    texts = list(map(read_transcripts, labels))
    errors = [
        change_between({name: words for name, words in old.items() if name in new}, new, orthography)
        for old, new in pairwise(texts)
    ]
    sentences = [line.split() for line in read_lines(text)]
    words = [word for said in read_confidences(labels[-1].with_name("ctm")).values() for word in said]
    Training(
        margin=None,
        letters=key.letters[BOUNDARY_LABEL + 1 :],
        sounds=key.phones[PAUSE_LABEL + 1 :],
        table=key.channel.lexical[BOUNDARY_LABEL + 1 :, PAUSE_LABEL + 1 :].round(3).tolist(),
        changes=[round(change.rate, 1) if change.length else 100.0 for change in errors],
        words=[sum(map(len, own.values())) for own in texts[1:]],
        corrected=corrected,
        likeness=round(likeness(sentences, [*texts[-1].values()], orthography), 3),
        sureness=round(fmean([word.confidence or 0.0 for word in words] or [0.0]), 3),
    ).save(folder)
