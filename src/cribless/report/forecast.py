"""How long the main job will take, from its inputs and this machine's speed."""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

# The seconds that the two probes take on the machine where the costs below were measured.
_USUAL_PROBES = (0.0085, 0.0021)


def _least_seconds(job: Callable[[], object]) -> float:
    def once() -> float:
        began = time.process_time()
        job()
        return time.process_time() - began

    return max(min(once() for _ in range(7)), 1e-4)


def slowness() -> float:
    """How many times as long a core takes here as where the costs were measured."""
    matrix = np.ones((512, 512), np.float32)
    with threadpool_limits(1):
        probes = (
            _least_seconds(lambda: sum(n % 7 for n in range(200_000))),
            _least_seconds(lambda: matrix @ matrix),
        )
    return float(np.sqrt(np.prod(np.divide(probes, _USUAL_PROBES))))
