"""Parameters for the tests that run on a GPU too."""

import pytest
import torch

_ABSENT = pytest.mark.skipif(not torch.cuda.is_available(), reason="It needs CUDA.")
CUDA = pytest.param("cuda", marks=[pytest.mark.cuda, _ABSENT])
MPS = pytest.param(
    "mps", marks=pytest.mark.skipif(not torch.backends.mps.is_available(), reason="It needs a Mac.")
)
GPUS = [CUDA, MPS]
DEVICES = ["cpu", CUDA]
