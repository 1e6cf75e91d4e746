"""An encoder-decoder as it is stored."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch

from cribless.acoustic.model import read_weights, write_weights
from cribless.acoustic.model_folder import SEQ2SEQ, SEQ2SEQ_VERSION
from cribless.acoustic.network import Shape
from cribless.features.device import device_for
from cribless.features.frontend import FrontEnd
from cribless.files import read_json, write_json
from cribless.seq2seq.network import Seq2seq, Sizes

DESCRIPTION, _WEIGHTS, _VERSION = SEQ2SEQ, "network.safetensors", SEQ2SEQ_VERSION
MODEL_FILES = (_WEIGHTS, "frontend.json", DESCRIPTION)


@dataclass
class Seq2seqModel:
    front_end: FrontEnd
    units: list[str]
    network: Seq2seq
    moments: np.ndarray

    def save(self, folder: Path) -> None:
        write_weights(
            folder / _WEIGHTS, self.network.state_dict() | {"moments": torch.from_numpy(self.moments)}
        )
        self.front_end.save(folder)
        write_json(folder / DESCRIPTION, _VERSION, {"units": self.units, "sizes": asdict(self.network.sizes)})

    @classmethod
    def load(cls, folder: Path) -> "Seq2seqModel":
        description = read_json(folder / DESCRIPTION, _VERSION)
        with read_weights(folder / _WEIGHTS, DESCRIPTION) as tensors:
            sizes, moments = description["sizes"], tensors.pop("moments").numpy()
            network = Seq2seq(Sizes(**sizes | {"lower": Shape(**sizes["lower"])}))
            network.load_state_dict(tensors)
            model = cls(FrontEnd.load(folder), description["units"], network, moments)
        network.to(device_for(is_small=True))  # The search takes one letter at a time.
        return model
