"""The compiled greedy search of the thesis's section 5.3.3."""

import numba
import numpy as np

_BLOCK = 64


@numba.njit(cache=True, nogil=True, error_model="numpy")
def greedy(
    first: np.ndarray,
    features: np.ndarray,
    shares: np.ndarray,
    worth: np.ndarray,
    costs: np.ndarray,
    sizes: np.ndarray,
    budget: int,
    lazy: bool,
) -> tuple[np.ndarray, int]:
    """The words chosen, in order, and how many gains were computed. The earlier of two equal words wins.

    Word w has `features[first[w]:first[w + 1]]`, and takes those `shares` of what each is still `worth`. Its
    gain is that over its cost, and its size is paid from the budget. A gain can only fall, so the last one
    computed is a bound. The lazy search passes over each word, and each block, whose bound cannot win.
    """
    worth, bounds = worth.copy(), np.full(len(costs), np.inf)
    ceilings = np.full((len(costs) + _BLOCK - 1) // _BLOCK, np.inf)
    chosen, count, computed = np.empty(min(budget, len(costs)), np.int64), 0, 0
    while count < len(chosen):
        best, winner, top = -1.0, -1, ceilings.argmax()
        for turn in range(len(ceilings) + 1):
            block = turn - 1 if turn else top  # The likeliest block comes first, to set the bar high.
            if (turn and block == top) or (lazy and ceilings[block] < best):
                continue
            ceiling = -1.0
            for word in range(block * _BLOCK, min(len(costs), (block + 1) * _BLOCK)):
                if bounds[word] < 0 or sizes[word] > budget:
                    continue
                if not lazy or bounds[word] > best or (bounds[word] == best and word < winner):
                    gain = 0.0
                    for place in range(first[word], first[word + 1]):
                        gain += shares[place] * worth[features[place]]
                    bounds[word] = gain / costs[word]
                    computed += 1
                    if bounds[word] > best or (bounds[word] == best and word < winner):
                        best, winner = bounds[word], word
                ceiling = max(ceiling, bounds[word])
            ceilings[block] = ceiling
        if winner < 0:
            break
        for place in range(first[winner], first[winner + 1]):
            worth[features[place]] *= 1 - shares[place]
        chosen[count], bounds[winner] = winner, -1.0
        count, budget = count + 1, budget - sizes[winner]
    return chosen[:count], computed
