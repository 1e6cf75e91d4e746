"""The compiled E-step of the misperception G2P."""

import numba
import numpy as np

MAX_RUN = 3  # Of insertions and deletions in a row.


@numba.njit(cache=True, nogil=True, error_model="numpy")
def count_edits(phones: np.ndarray, letters: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> float:
    """The log of the total weight of the alignments, or -inf. Adds each edit's expected use to `counts`.

    `weights[phone, letter, next letter]` has 0 for none: phone 0 inserts a letter, letter 0 deletes a phone.
    A state is the phones passed, the letters passed, and the length of the run of insertions and deletions.
    """
    rows, columns = len(phones), len(letters)
    alpha, scale = np.zeros((rows + 1, columns + 1, MAX_RUN + 1)), np.ones(rows + 1)
    alpha[0, 0, 0] = 1.0
    for i in range(rows + 1):
        for j in range(columns + 1):
            if i:
                table = weights[phones[i - 1]]
                if j:
                    alpha[i, j, 0] += alpha[i - 1, j - 1].sum() * table[letters[j - 1], 0]
                if j > 1:
                    alpha[i, j, 0] += alpha[i - 1, j - 2].sum() * table[letters[j - 2], letters[j - 1]]
            for run in range(MAX_RUN):
                if i:
                    alpha[i, j, run + 1] += alpha[i - 1, j, run] * weights[phones[i - 1], 0, 0]
                if j:
                    alpha[i, j, run + 1] += alpha[i, j - 1, run] * weights[0, letters[j - 1], 0]
        scale[i] = alpha[i].sum()
        if not scale[i] > 0.0:
            return -np.inf
        alpha[i] /= scale[i]
    total = alpha[rows, columns].sum()
    if not total > 1e-280:
        return -np.inf
    beta = np.zeros_like(alpha)
    beta[rows, columns] = 1.0 / total
    for i in range(rows, -1, -1):
        for j in range(columns, -1, -1):
            for run in range(MAX_RUN + 1):
                if alpha[i, j, run] == 0.0:
                    continue
                for down, across in ((0, 1), (1, 0), (1, 1), (1, 2)):
                    longer = 0 if down and across else run + 1
                    if i + down <= rows and j + across <= columns and longer <= MAX_RUN:
                        edit = (
                            phones[i] if down else 0,
                            letters[j] if across else 0,
                            letters[j + 1] if across > 1 else 0,
                        )
                        onward = weights[edit] * beta[i + down, j + across, longer]
                        onward /= scale[i + 1] if down else 1.0
                        beta[i, j, run] += onward
                        counts[edit] += alpha[i, j, run] * onward
    return np.log(scale).sum() + np.log(total)
