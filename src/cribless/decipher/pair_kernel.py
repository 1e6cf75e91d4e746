"""Forward-backward over the alignments of known letters with phones.

Each letter takes two steps. The first writes its own phone or none, and the second an inserted phone or none.
"""

import numba
import numpy as np


@numba.njit(cache=True, nogil=True, error_model="numpy")
def accumulate(tables: np.ndarray, letters: np.ndarray, phones: np.ndarray, counts: np.ndarray) -> float:
    """Add the expected edits to `counts`, and return log P(phones | letters), which may be -inf.

    `tables` and `counts` are (2 steps, letters, phones), with column 0 for no phone.
    """
    steps, size = 2 * len(letters), len(phones)
    alpha, scales = np.zeros((steps + 1, size + 1)), np.empty(steps)
    alpha[0, 0] = 1.0
    for step in range(steps):
        row = tables[step % 2, letters[step // 2]]
        first = max(
            0, size - (steps - step - 1)
        )  # From before this, the remaining steps cannot reach the end.
        for place in range(first, min(step + 1, size) + 1):
            alpha[step + 1, place] = alpha[step, place] * row[0]
            if place:
                alpha[step + 1, place] += alpha[step, place - 1] * row[phones[place - 1]]
        scales[step] = alpha[step + 1].sum()
        if not scales[step] > 0:
            return -np.inf
        alpha[step + 1] /= scales[step]
    if not alpha[steps, size] > 0:
        return -np.inf
    # Each cell's posterior is passed back, which needs no scaling.
    posterior = np.zeros(size + 1)
    posterior[size] = 1.0
    for step in range(steps - 1, -1, -1):
        row, tally = tables[step % 2, letters[step // 2]], counts[step % 2, letters[step // 2]]
        for place in range(size + 1):
            if posterior[place] > 0:
                stays = alpha[step, place] * row[0]
                moves = alpha[step, place - 1] * row[phones[place - 1]] if place else 0.0
                moved = posterior[place] * (moves / (stays + moves))
                posterior[place] -= moved
                tally[0] += posterior[place]
                if place:
                    tally[phones[place - 1]] += moved
                    posterior[place - 1] += moved
    return float(np.log(scales).sum() + np.log(alpha[steps, size]))
