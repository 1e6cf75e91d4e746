"""The factorised TDNN (Povey et al., 2018)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import torch
from torch import nn
from torch.nn import functional

from cribless.acoustic.batch import Batch, Dropout
from cribless.acoustic.fused import hidden_layers
from cribless.acoustic.model_folder import BYPASS


@dataclass(frozen=True)
class Shape:
    """The network's sizes. `inputs` is the features' dimension, and `layers` counts the factorised ones."""

    inputs: int
    outputs: int
    layers: int
    width: int
    bottleneck: int

    @property
    def is_small(self) -> bool:
        """Whether its matrix products are too small to gain from several threads, or from a GPU."""
        return self.width <= 512


def _activate(hidden: torch.Tensor) -> torch.Tensor:
    # Layer norm in place of Kaldi's batch norm makes a frame's output independent of its batch.
    return functional.layer_norm(hidden.relu(), hidden.shape[-1:])


def _can_fuse(features: torch.Tensor) -> bool:
    """Whether the compiled passes serve. They keep the features' precision, and give them no gradient."""
    wanted = torch.get_autocast_dtype("cpu") if torch.is_autocast_enabled("cpu") else torch.float32
    return features.is_cpu and features.dtype == wanted and not features.requires_grad


class FactorisedLayer(nn.Module):
    """A layer that maps frames t - 1 and t into a semi-orthogonal bottleneck, and its t and t + 1 out."""

    def __init__(self, width: int, bottleneck: int) -> None:
        super().__init__()
        self.narrow = nn.Linear(2 * width, bottleneck, bias=False)
        self.widen = nn.Linear(2 * bottleneck, width)
        nn.init.orthogonal_(self.narrow.weight)

    def forward(self, hidden: torch.Tensor, present: torch.Tensor) -> torch.Tensor:
        """Map (frames, width) to (frames, width). `present`, (frames, 1), is 0 between utterances."""
        # Rolling joins the batch's two ends. That does no harm, since the last row is always an empty gap.
        narrow = self.narrow(torch.cat([hidden.roll(1, 0), hidden], dim=1)) * present
        return _activate(self.widen(torch.cat([narrow, narrow.roll(-1, 0)], dim=1)))

    @torch.no_grad()
    def constrain(self) -> None:
        """Move the bottleneck's matrix M one step towards M Mᵀ = α² I, with α left free."""
        matrix = self.narrow.weight
        gram = matrix @ matrix.T
        scale = (gram * gram).sum() / gram.trace()
        matrix -= (gram @ matrix - scale * matrix) / (2 * scale)


class Tdnnf(nn.Module):
    """The acoustic network, from normalised features to a score for each HMM output every 30 ms."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.project = nn.Linear(shape.inputs, shape.width, bias=False)
        self.splice = nn.Linear(3 * shape.width, shape.width)
        self.layers = nn.ModuleList(
            FactorisedLayer(shape.width, shape.bottleneck) for _ in range(shape.layers)
        )
        self.output = nn.Linear(shape.width, shape.outputs)
        # With equal outputs, every alignment is equally likely at first, which is the flat start.
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)

    @classmethod
    def with_weights(cls, shape: Shape, weights: Mapping[str, torch.Tensor]) -> "Tdnnf":
        """A network on the processor with copies of these weights. It draws no random numbers."""
        with torch.device("meta"):
            network = cls(shape)
        copies = {name: t.to("cpu", torch.float32, copy=True).contiguous() for name, t in weights.items()}
        network.load_state_dict(copies, assign=True)
        return network

    def forward(self, batch: Batch, dropout: float = 0.0) -> torch.Tensor:
        """Pseudo-log-likelihoods of a batch, (output frames, outputs)."""
        return self.scores(self.hidden(batch, dropout))

    def hidden(self, batch: Batch, dropout: float = 0.0) -> torch.Tensor:
        """The last hidden layer of a batch, (output frames, width)."""
        drawn = Dropout.drawn(batch, len(self.layers) + 1, self.shape.width, dropout) if dropout else None
        if drawn and _can_fuse(batch.features):
            return hidden_layers(batch, drawn, self.hidden_parameters())
        return self.stepwise(batch, drawn)

    def hidden_parameters(self) -> list[nn.Parameter]:
        """The parameters of all but the output layer, from the first layer to the last."""
        return [p for part in (self.project, self.splice, self.layers) for p in part.parameters()]

    def stepwise(self, batch: Batch, dropout: Dropout | None) -> torch.Tensor:
        """The definition of `hidden`, for any device and derivative. `hidden_layers` must agree with it."""
        projected = self.project(batch.features)
        present = batch.present.to(projected.dtype)
        spliced = projected.index_select(0, batch.window.flatten()).view(len(present), -1)

        def masked(hidden: torch.Tensor, number: int) -> torch.Tensor:
            return hidden * (dropout.masks.to(present)[dropout.choices[number]] if dropout else present)

        hidden = masked(_activate(self.splice(spliced)), 0)
        for number, layer in enumerate(self.layers, 1):
            hidden = torch.add(masked(layer(hidden, present), number), hidden, alpha=BYPASS)
        return hidden

    def scores(self, hidden: torch.Tensor) -> torch.Tensor:
        """Apply the output layer: from (frames, width) to (frames, outputs), in full precision."""
        if not hidden.is_cpu:  # Scores of 15 and more keep too few digits in half precision.
            with torch.autocast(hidden.device.type, enabled=False):
                return self.output(hidden.float())
        return self.output(hidden).float()

    def constrain(self) -> None:
        """Move every bottleneck one step towards being semi-orthogonal."""
        for layer in self.modules():
            if isinstance(layer, FactorisedLayer):
                layer.constrain()

    def with_new_output(self, outputs: int, more_layers: int = 0) -> "Tdnnf":
        """A copy with so many new random layers on top, and a new output layer of `outputs` zeros."""
        network = Tdnnf(replace(self.shape, outputs=outputs, layers=self.shape.layers + more_layers))
        lower = {name: value for name, value in self.state_dict().items() if not name.startswith("output.")}
        network.load_state_dict(lower, strict=False)
        return network
