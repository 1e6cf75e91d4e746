"""A model over few symbols as full tables, with its back-off multiplied out."""

import numpy as np

from cribless.lm.arpa import BOS, EOS, NgramModel


def multiply_out(model: NgramModel, units: list[str], max_cells: int) -> tuple[np.ndarray, np.ndarray, int]:
    """P(label | state), with the sentence's end as label 0; the state that follows; and the start state."""
    label = {unit: number for number, unit in enumerate(units)} | {EOS: 0}
    # Past the limit, the longest histories give way to their suffixes.
    histories = model.histories()[: max_cells // len(units)]
    state = {history: number for number, history in enumerate(histories)}
    probs = np.zeros((len(state), len(units)))
    following = np.zeros(probs.shape, np.int32)
    for length, table in enumerate(model.log_probs):
        if length and (level := [h for h in histories if len(h) == length]):
            rows, lower = [state[h] for h in level], [state.get(h[1:], 0) for h in level]
            probs[rows] = probs[lower] * 10 ** np.array([[model.backoffs.get(h, 0.0)] for h in level])
            following[rows] = following[lower]
        for ngram, log_prob in table.items():
            if (row := state.get(ngram[:-1])) is not None and (column := label.get(ngram[-1])) is not None:
                probs[row, column] = 10**log_prob
                if ngram in state:
                    following[row, column] = state[ngram]
    return probs, following, state.get((BOS,), 0)
