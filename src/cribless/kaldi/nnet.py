"""The factorised TDNN of `acoustic/network.py` as one of Kaldi's nnet3 networks, and its weights both ways.

The two give the same scores except within `layers` frames of an utterance's ends. There ours sees zeros
beyond the end, and Kaldi's sees the last input frame repeated.
"""

import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cribless.acoustic.frames import FRAME_SHIFT, output_frames, windows
from cribless.acoustic.model_folder import BYPASS
from cribless.kaldi import programs

SUBSAMPLING = 3  # Input frames for each output frame.
Weights = Mapping[str, np.ndarray]  # By the names that `Tdnnf.state_dict` gives them.

_MAX_CHANGE = 0.75  # The longest step that a layer's weights may take in one minibatch.
_OUTPUT_MAX_CHANGE = 1.5
_RANK = 20  # Of the natural gradient's factors.
_MASK_FRAMES = 20  # The longest time mask, in input frames.
_ARRAY = re.compile(
    rb"<ComponentName> (?P<name>\S+) |<(?:Linear)?Params> FM \x04(?P<rows>.{4})\x04(?P<columns>.{4})"
    rb"|<BiasParams> FV \x04(?P<size>.{4})",
    re.DOTALL,
)


@dataclass(frozen=True)
class Regularisers:
    """What a network has only while it trains. `families` is from `acoustic/sharing.py`."""

    channel_mask: float = 0.0
    time_mask: float = 0.0
    dropout: float = 0.0
    families: np.ndarray | None = None


def input_rows(features: np.ndarray, shift: float, frames: int | None = None) -> np.ndarray:
    """The network's input, (3 × output frames, dimension): for each output frame, the three that it reads.

    `features` are `shift` seconds apart. With `frames`, they are stretched to so many output frames.
    """
    if frames is not None and frames != output_frames(len(features), shift):
        shift = frames * FRAME_SHIFT / len(features)
    return features[windows(len(features), shift).ravel()]


def count_layers(weights: Weights) -> int:
    """The number of factorised layers."""
    return sum(name.endswith("narrow.weight") for name in weights)


class _Config:
    """The lines for nnet3-init. Each method adds nodes, and returns the descriptor of their result."""

    def __init__(self, weights: Weights) -> None:
        self.weights = dict(weights)
        self.lines = [f"input-node name=input dim={weights['project.weight'].shape[1]}"]

    def node(self, name: str, kind: str, source: str, settings: str) -> str:
        self.lines.append(f"component name={name} type={kind}Component {settings}")
        self.lines.append(f"component-node name={name} component={name} input={source}")
        return name

    def trained(self, name: str, source: str, offsets: tuple[int, ...] = (0,), more: str = "") -> str:
        outputs, inputs = self.weights[f"{name}.weight"].shape
        settings = (
            f"input-dim={inputs // len(offsets)} output-dim={outputs} "
            f"time-offsets={','.join(map(str, offsets))} "
            f"use-bias={str(f'{name}.bias' in self.weights).lower()} "
            f"max-change={_OUTPUT_MAX_CHANGE if name.startswith('output') else _MAX_CHANGE} "
            f"rank-in={min(_RANK, inputs // 2) or 1} rank-out={min(_RANK, outputs // 2) or 1} {more}"
        )
        return self.node(name, "Tdnn", source, settings)

    def fixed(self, name: str, source: str, matrix: np.ndarray) -> str:
        self.weights |= {f"{name}.weight": matrix, f"{name}.bias": np.zeros(len(matrix))}
        return self.node(name, "FixedAffine", source, f"input-dim={matrix.shape[1]} output-dim={len(matrix)}")

    def dropped(self, name: str, source: str, size: int, share: float) -> str:
        """Each utterance loses this share of the dimensions, the same ones throughout."""
        settings = f"dim={size} dropout-proportion={share}"
        return self.node(name, "GeneralDropout", source, settings) if share else source

    def activated(self, name: str, source: str, dropout: float) -> str:
        """ReLU, layer norm and dropout. Kaldi only scales a frame, so its mean is taken off first."""
        width = len(self.weights["splice.bias"])
        relu = self.node(f"{name}.relu", "RectifiedLinear", source, f"dim={width}")
        mean = self.fixed(f"{name}.mean", relu, np.full((1, width), 1 / width))
        offset = self.fixed(f"{name}.offset", mean, np.full((width, 1), -1.0))
        scaled = self.node(f"{name}.norm", "Normalize", f"Sum({relu}, {offset})", f"dim={width}")
        return self.dropped(f"{name}.dropout", scaled, width, dropout)


def _config(weights: Weights, extra: Regularisers) -> _Config:
    # A node may not share the name `output` with the network's result.
    net = _Config({re.sub(r"^output\.", "output.own.", name): value for name, value in weights.items()})
    width, inputs = weights["project.weight"].shape
    source = net.dropped("channel_mask", "input", inputs, extra.channel_mask)
    if extra.time_mask:
        hidden_share = -np.expm1(-extra.time_mask)  # Our masks may overlap, and Kaldi's do not.
        settings = f"dim={inputs} zeroed-proportion={hidden_share} time-mask-max-frames={_MASK_FRAMES}"
        source = net.node("time_mask", "SpecAugmentTimeMask", source, settings)
    spliced = net.trained("splice", net.trained("project", source), tuple(range(SUBSAMPLING)))
    hidden = net.activated("splice", spliced, extra.dropout)
    for layer in (f"layers.{number}" for number in range(count_layers(weights))):
        narrow = net.trained(f"{layer}.narrow", hidden, (-SUBSAMPLING, 0), "orthonormal-constraint=-1")
        own = net.activated(layer, net.trained(f"{layer}.widen", narrow, (0, SUBSAMPLING)), extra.dropout)
        hidden = net.node(f"{layer}.sum", "NoOp", f"Sum(Scale({BYPASS}, {hidden}), {own})", f"dim={width}")
    scores = net.trained("output.own", hidden)
    if extra.families is not None and extra.families.size:
        net.weights["output.shared.weight"] = np.zeros((extra.families.shape[1], width))
        shared = net.fixed("output.families", net.trained("output.shared", hidden), extra.families)
        scores = f"Sum({scores}, {shared})"
    net.lines.append(f"output-node name=output input={scores}")
    return net


def _arrays(raw: bytes | bytearray) -> Iterator[tuple[str, np.ndarray]]:
    """Each matrix and bias of a binary network, by name, as a view of `raw`."""
    place, component = 0, ""
    while found := _ARRAY.search(raw, place):
        place = found.end()
        if found["name"]:
            component = found["name"].decode()
            continue
        shape = [struct.unpack("<i", size)[0] for size in found.group("rows", "columns", "size") if size]
        array = np.frombuffer(raw, "<f4", int(np.prod(shape)), place).reshape(shape)
        place += array.nbytes
        if array.size:
            yield f"{component}.{'bias' if found['size'] else 'weight'}", array


def to_nnet3(weights: Weights, extra: Regularisers | None = None) -> bytes:
    """The binary raw network with these weights. Its outputs are in their order."""
    net = _config(weights, extra or Regularisers())
    # A TdnnComponent cannot be given its weights, so Kaldi makes it with random ones, which are written over.
    raw = bytearray(programs.run(["nnet3-init", "-", "-"], stdin="\n".join([*net.lines, ""]).encode()))
    arrays = dict(_arrays(raw))
    for name, value in net.weights.items():
        arrays[name][:] = value
    return bytes(raw)


def from_nnet3(raw: bytes) -> dict[str, np.ndarray]:
    """The weights of a binary network that began as `to_nnet3`'s, with any shared ones added in."""
    arrays = {name.replace("output.own.", "output."): array.copy() for name, array in _arrays(raw)}
    if "output.shared.weight" in arrays:
        arrays["output.weight"] += arrays["output.families.weight"] @ arrays["output.shared.weight"]
    return {n: a for n, a in arrays.items() if not re.search(r"\.(mean|offset|shared|families)\.", n)}


def with_outputs(weights: Weights, order: np.ndarray) -> dict[str, np.ndarray]:
    """The weights of the network whose output k is this one's output `order[k]`."""
    return {name: value[order] if name.startswith("output.") else value for name, value in weights.items()}


def matrix_entry(key: str, matrix: np.ndarray) -> bytes:
    """An archive's entry for a matrix, (rows, columns), in single precision."""
    sizes = struct.pack("<bibi", 4, matrix.shape[0], 4, matrix.shape[1])
    return b"".join([key.encode(), b" \0BFM ", sizes, np.ascontiguousarray(matrix, "<f4").data])
