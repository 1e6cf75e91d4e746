"""Compiled code's access to matrices that are float32, or bfloat16 held as uint16, which NumPy lacks."""

from typing import Any

import numba
import numpy as np
import torch
from numba.extending import overload

compiled = numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")


def read(cell: Any) -> Any:
    """A matrix's cell as a float32. Only compiled code can call this."""


def write(row: np.ndarray, column: int, value: Any) -> None:
    """Store a float32, rounded to the row's precision. Only compiled code can call this."""


@overload(read)
def _reader(cell: Any) -> Any:
    def widened(cell: Any) -> Any:
        return np.uint32(np.uint32(cell) << np.uint32(16)).view(np.float32)

    def itself(cell: Any) -> Any:
        return cell

    return widened if cell == numba.uint16 else itself


@overload(write)
def _writer(row: Any, column: Any, value: Any) -> Any:
    def rounded(row: Any, column: Any, value: Any) -> Any:
        row[column] = np.uint32(np.float32(value).view(np.uint32) + np.uint32(0x8000)) >> np.uint32(16)

    def whole(row: Any, column: Any, value: Any) -> Any:
        row[column] = value

    return rounded if row.dtype == numba.uint16 else whole


def cells(matrix: torch.Tensor) -> np.ndarray:
    """A tensor's own memory, in the form that `read` and `write` take."""
    return (matrix.view(torch.uint16) if matrix.dtype == torch.bfloat16 else matrix).numpy()
