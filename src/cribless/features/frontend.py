"""Which features a model listens to."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from cribless.files import read_record, write_json

MFCC = "mfcc"
_VERSION = 2  # Version 1 has no options for an encoder.
_UNPADDED = {"padding": "none"}


@dataclass(frozen=True)
class FrontEnd:
    """A layer of a Hugging Face encoder, or, if `encoder` is "mfcc", Kaldi's MFCC with these options.

    Whisper has the one option `padding`. If it is "none", a clip is not padded to 30 seconds.
    """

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

        return Encoder(self.encoder, self.layer, self.options == _UNPADDED)

    def save(self, folder: Path) -> None:
        """Write it as `frontend.json` in `folder`."""
        # The oldest version that can hold it, so that earlier releases open all that they can compute.
        write_json(folder / "frontend.json", _VERSION if self.options == _UNPADDED else 1, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "FrontEnd":
        """Read the `frontend.json` of `folder`."""
        return read_record(cls, folder / "frontend.json", _VERSION)


def choose_front_end(encoder: str, layer: int, mfcc_config: Path) -> FrontEnd:
    """Check a user's choice, and work out its frame shift."""
    if encoder == MFCC:
        from cribless.features.mfcc import Mfcc, read_config

        options = read_config(mfcc_config)
        return FrontEnd(MFCC, 0, options, Mfcc(options).frame_shift)
    from cribless.features.encoder import frame_shift, is_whisper

    if Path(encoder).is_dir():
        encoder = str(Path(encoder).resolve())
    options = dict(_UNPADDED) if is_whisper(encoder, layer) else {}
    return FrontEnd(encoder, layer, options, frame_shift(encoder, layer))
