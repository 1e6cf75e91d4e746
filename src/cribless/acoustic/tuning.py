"""Training the encoder's top layers together with the network, on the stored features of the layer below.

Each of their matrices learns a change of low rank (Hu et al., 2022). That needs no gradient for the matrix
itself, which saves a third of the work and nearly all of the optimiser's memory.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from cribless.acoustic.model import AcousticModel, write_weights
from cribless.acoustic.network import Tdnnf
from cribless.acoustic.options import TrainOptions
from cribless.acoustic.train import Example, Masks, Objective, Step, optimise, plan, seeded
from cribless.decoding.arcs import Arcs
from cribless.features.conformer import BANDS, Changes, Conformer, linear_layers
from cribless.features.conformer_bytes import ByteProduct
from cribless.features.conformer_files import LONGEST, stored_conformer
from cribless.features.device import best_device, conformer_precision
from cribless.features.frontend import TUNED, FrontEnd
from cribless.features.linear import linear_of
from cribless.features.store import FeatureStore, mean_and_deviation

Product = Callable[[torch.Tensor], torch.Tensor]
RANK = 32
_MASKED_BANDS, _WIDEST_BAND = 2, 16  # SpecAugment's masks in frequency, where the input is filter banks.


class _ChangedProduct(torch.autograd.Function):
    """A fixed linear layer plus rows @ (up @ down)ᵀ. It adds in place, where autograd would copy."""

    @staticmethod
    def forward(context: Any, fixed: tuple[Product, Product], *given: torch.Tensor) -> torch.Tensor:
        (rows, down, up), (product, context.transposed) = given, fixed
        narrow = rows @ down.T
        context.save_for_backward(narrow, *given)
        return product(rows).addmm_(narrow, up.T)

    @staticmethod
    def backward(context: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        (narrow, rows, down, up), (of_output,) = context.saved_tensors, gradients
        of_narrow, of_rows = of_output @ up, None
        if context.needs_input_grad[1]:
            of_rows = context.transposed(of_output).addmm_(of_narrow, down)
        return None, of_rows, of_narrow.T @ rows, of_output.T @ narrow


class LowRank(nn.Module):
    """A linear layer with `up @ down` added to its matrix. Only those two learn, and they start by adding 0.

    Unless `bits` is 0, the matrix itself is rounded to so many, for the gradients too.
    """

    def __init__(self, linear: nn.Linear, bits: int) -> None:
        super().__init__()
        self._fixed: tuple[Product, Product] = linear, partial(torch.mm, mat2=linear.weight)
        if bits:
            self._fixed = ByteProduct(linear, bits), ByteProduct(linear_of(linear.weight.T), bits)
        self.down = nn.Parameter(torch.randn(RANK, linear.in_features) / linear.in_features**0.5)
        self.up = nn.Parameter(torch.zeros(linear.out_features, RANK))

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        change = self.down.to(hidden.dtype), self.up.to(hidden.dtype)
        rows: torch.Tensor = _ChangedProduct.apply(self._fixed, hidden.flatten(0, -2), *change)
        return rows.unflatten(0, hidden.shape[:-1])


class TunedLayers(nn.Module):
    """The changes to a conformer's layers. Only they are its parameters, so only they fill a checkpoint."""

    def __init__(self, conformer: Conformer, earlier: Changes, bits: int = 0) -> None:
        """It goes on from any `earlier` changes. `bits` is as for `LowRank`."""
        super().__init__()
        self._encode, self._named = conformer.__call__, {}
        for number, layer in enumerate(conformer.layers, conformer.sizes.first):
            for name, linear in linear_layers(layer, number).items():
                self._named[name] = LowRank(linear, bits)
                layer.set_submodule(name.partition(".")[2], self._named[name])
        self.parts = nn.ModuleList(self._named.values())
        for name, part in self._named.items():
            if f"{name}.up" in earlier:
                part.load_state_dict({half: earlier[f"{name}.{half}"] for half in ("up", "down")})

    def changes(self) -> Changes:
        """The changes, as they are stored."""
        return {
            f"{name}.{half}": values.detach().to(torch.bfloat16)
            for name, part in self._named.items()
            for half, values in part.named_parameters()
        }

    def forward(self, clips: Sequence[torch.Tensor], longest: int) -> list[torch.Tensor]:
        """Each clip's features. One of over `longest` frames is heard in equal parts, as in transcribing."""
        by_clip = [clip.tensor_split(math.ceil(len(clip) / longest)) for clip in clips]
        heard = iter(self._encode([part for own in by_clip for part in own]))
        return [torch.cat(list(islice(heard, len(own)))) for own in by_clip]


class TuningStep(Step):
    """Computes the gradients of a model's network and of the `layers` under it.

    Those take in the features of `below`. Their output is normalised by the speakers' moments in `store`.
    """

    def __init__(
        self,
        model: AcousticModel,
        layers: TunedLayers,
        stores: tuple[FeatureStore, FeatureStore],
        objective: Objective,
        options: TrainOptions,
    ) -> None:
        # Frames are hidden under the encoder, which learns to fill them in, and dimensions above it.
        super().__init__(model.network, objective, model.front_end.frame_shift, (options.channel_mask, 0.0))
        self._layers, (self._below, self._store), self._prior = layers, stores, model.moments
        self._time_mask = options.time_mask
        self._weights += layers.parameters()

    def _draw(self, example: Example, random: np.random.Generator) -> tuple[Masks, Masks]:
        under = Masks.drawn(example.frames, 1, self._shift, (0.0, self._time_mask), random)
        if not self._below.front_end.layer:
            gains = np.ones((2, BANDS))  # A row of filter banks has two frames.
            for width in random.integers(_WIDEST_BAND + 1, size=_MASKED_BANDS):
                gains[:, (start := random.integers(BANDS - width + 1)) : start + width] = 0
            under = under._replace(gains=gains.flatten())
        return under, super()._draw(example, random)

    def _heard(self, members: Sequence[Example], drawn: Sequence[tuple[Masks, Masks]]) -> list[torch.Tensor]:
        clips, heard = [], []
        for example, (under, _) in zip(members, drawn, strict=True):
            clip = torch.from_numpy(self._below.raw(example.name))
            centre = clip.mean(dim=0)
            clips.append(under.applied(clip - centre) + centre)
        tops = self._layers(clips, round(LONGEST / self._shift))
        for example, (_, above), top in zip(members, drawn, tops, strict=True):
            moments = mean_and_deviation(self._store.speaker_sums(example.name), self._prior)
            mean, deviation = torch.from_numpy(np.stack(moments)).to(top.device)
            heard.append(above.applied((top - mean) / deviation).to(self._dtype))
        return heard


class Tuner:
    """A trainer for `acoustic.fit`, which trains the encoder's layers from `below` to `store` as well."""

    def __init__(self, model: AcousticModel, below: FeatureStore, store: FeatureStore, options: TrainOptions):
        below.check_lies_below(store.front_end, store.data)
        self._model, self._stores, self._options = model, (below, store), options
        front_end, device = store.front_end.pinned(), best_device()
        precision = conformer_precision(device)
        front_end.download()
        given = front_end.encoder, front_end.layer, front_end.revision, below.front_end.layer
        with stored_conformer(*given) as (weights, sizes):
            conformer = Conformer(weights, sizes, device, precision.dtype, {})
        with seeded(options.seed):
            self._layers = TunedLayers(conformer, front_end.changes(), precision.bits)

    def __call__(self, network: Tdnnf, examples: Sequence[Example], objective: Objective, _: Arcs) -> None:
        both, options = nn.ModuleList([network, self._layers]).to(best_device()), self._options
        random = np.random.default_rng(options.seed)
        epochs = plan(examples, self._model.front_end.frame_shift, options, random, by_length=True)
        step = TuningStep(self._model, self._layers, self._stores, objective, options)
        optimise(both, epochs, step.backward, options, random)

    def saved(self, folder: Path) -> FrontEnd:
        """Write the changes into `folder`, and return the front end that has them."""
        below, store = self._stores
        write_weights(folder / TUNED, self._layers.changes())
        return store.front_end.with_changes(store.front_end.layer - below.front_end.layer, folder)
