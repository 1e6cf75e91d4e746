"""The cheapest path of a text through its frames, in bounded memory."""

import numpy as np

from cribless.alignment.kernel import NEVER, Chain, advance, trace_back

_TRACE_BYTES = 1 << 25


def best_path(
    chain: Chain, costs: np.ndarray, band: np.ndarray, trace_bytes: int = _TRACE_BYTES
) -> np.ndarray:
    """Each frame's position in `chain`, or -1 in a gap. `costs` and `band` are as for `advance`.

    The frames are searched in blocks whose trace fits in `trace_bytes`. Only the costs at each block's start
    are kept, and on the way back its trace is computed again from them.
    """
    sizes = np.cumsum(band[:, 1] - band[:, 0])
    starts = [0, *(np.flatnonzero(np.diff(sizes // trace_bytes)) + 1)]
    blocks = [slice(start, end) for start, end in zip(starts, [*starts[1:], len(band)], strict=True)]
    trace = np.empty(min(sizes[-1], trace_bytes + len(chain.is_seam)), np.uint8)
    state = np.full((2, len(chain.is_seam)), NEVER)
    state[0, 0], checkpoints = 0, []
    for block in blocks:
        live = slice(*band[max(block.start - 1, 0)])
        checkpoints.append((live, state[:, live].copy()))
        advance(chain, costs[block], band[block], state[0], state[1], trace)
    last = len(chain.is_seam) - 1
    endings = [(state[0, last], last, False), (state[0, last - 1], last - 1, False)]
    _, position, in_gap = min([*endings, (state[1, last] + chain.edge[last], last, True)])
    path = np.empty(len(band), np.int64)
    for block, (live, saved) in zip(reversed(blocks), reversed(checkpoints), strict=True):
        if block is not blocks[-1]:
            state[:] = NEVER
            state[:, live] = saved
            advance(chain, costs[block], band[block], state[0], state[1], trace)
        position, in_gap = trace_back(chain.is_seam, band[block], trace, position, in_gap, path[block])
    return path
