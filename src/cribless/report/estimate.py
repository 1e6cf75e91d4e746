"""How many errors to expect, in plain words."""

from collections.abc import Sequence

import numpy as np

from cribless.annotations.tiers import Transcript
from cribless.confidence.calibration import Calibration
from cribless.report.training import Training


def estimated_errors(
    transcripts: Sequence[Transcript], calibration: Calibration, training: Training | None
) -> str:
    """A sentence on the word error to expect in the uncorrected words, or "" if there are none.

    The words' confidences must have been mapped by `calibration` already.
    """
    words = (
        word for t in transcripts for passage in t.passages if not passage.corrected for word in passage.words
    )
    confidences = np.array([word.confidence for word in words if word.confidence is not None])
    if not len(confidences):
        return ""
    rate, low, high = calibration.error_rate(confidences)
    if training and training.doubtful:
        return (
            f"Expect a word error of at least {low:.0f}%. A failed model is too sure, so it may be far more."
        )
    return f"Expect a word error of about {rate:.0f}%, and likely between {low:.0f}% and {high:.0f}%."
