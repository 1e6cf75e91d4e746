"""The frame cross-entropy objective (Hasegawa-Johnson et al., equation 17)."""

from collections.abc import Sequence

import torch

from cribless.acoustic.lfmmi import Span
from cribless.acoustic.targets import Posteriors
from cribless.errors import InputError


def cross_entropy_loss(
    outputs: torch.Tensor, spans: Sequence[Span], targets: Sequence[Posteriors]
) -> tuple[torch.Tensor, list[bool]]:
    wanted = torch.zeros(outputs.shape)
    for (begin, end), posteriors in zip(spans, targets, strict=True):
        if posteriors.shape[0] != end - begin:
            raise InputError("The targets and the features differ in length. Align these features again.")
        wanted[begin:end] = torch.from_numpy(posteriors.toarray())
    return -(wanted.to(outputs.device) * outputs.log_softmax(dim=1)).sum(), [True] * len(spans)
