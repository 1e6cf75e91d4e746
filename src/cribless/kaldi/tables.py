"""The entries of the binary archives that we feed to Kaldi's programs."""

import struct

import numpy as np


def matrix_entry(key: str, matrix: np.ndarray) -> bytes:
    """An archive's entry for a matrix, (rows, columns), in single precision."""
    sizes = struct.pack("<bibi", 4, matrix.shape[0], 4, matrix.shape[1])
    return b"".join([key.encode(), b" \0BFM ", sizes, np.ascontiguousarray(matrix, "<f4").data])
