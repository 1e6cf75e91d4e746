"""Which features a model listens to."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from cribless.files import read_record, write_json

MFCC = "mfcc"
_VERSION = 1


@dataclass(frozen=True)
class FrontEnd:
    """A layer of a Hugging Face encoder, or, if `encoder` is "mfcc", Kaldi's MFCC with these options."""

    encoder: str
    layer: int = 0
    options: dict[str, str] = field(default_factory=dict)
    frame_shift: float = 0.01

    def extractor(self) -> Callable[[np.ndarray], np.ndarray]:
        """A function from 16 kHz samples to (frames, dimension). An encoder takes seconds to load."""
        if self.encoder == MFCC:
            from cribless.features.mfcc import Mfcc

            return Mfcc(self.options)
        from cribless.features.encoder import Encoder

        return Encoder(self.encoder, self.layer)

    def save(self, folder: Path) -> None:
        write_json(folder / "frontend.json", _VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "FrontEnd":
        return read_record(cls, folder / "frontend.json", _VERSION)


def choose_front_end(encoder: str, layer: int, mfcc_config: Path) -> FrontEnd:
    """Check a user's choice, and work out its frame shift."""
    if encoder == MFCC:
        from cribless.features.mfcc import Mfcc, read_config

        options = read_config(mfcc_config)
        return FrontEnd(MFCC, 0, options, Mfcc(options).frame_shift)
    from cribless.features.encoder import frame_shift

    if Path(encoder).is_dir():
        encoder = str(Path(encoder).resolve())
    return FrontEnd(encoder, layer, {}, frame_shift(encoder, layer))
