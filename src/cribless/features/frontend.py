"""Which features a model listens to."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from cribless.files import read_record, write_json

MFCC, FBANK = SPECTRAL = "mfcc", "fbank"  # The front ends that need no network.
_VERSION = 2  # Version 1 has no options for an encoder, and no revision.
_UNPADDED, _NO_ADAPTER = {"padding": "none"}, {"adapter": "none"}


@dataclass(frozen=True)
class FrontEnd:
    """A layer of a Hugging Face encoder; or Kaldi's "mfcc" with these options, or its "fbank".

    An encoder's option `padding`, if "none", keeps Whisper from padding a clip to 30 seconds; and `adapter`,
    if "none", cuts that off. `revision` is the encoder's commit or digest. Models that have none take any.
    """

    encoder: str
    layer: int = 0
    options: dict[str, str] = field(default_factory=dict)
    frame_shift: float = 0.01
    revision: str = field(default="", compare=False)

    def fits(self, other: "FrontEnd") -> bool:
        """Whether the two give the same features, as far as is known."""
        return self == other and (self.revision == other.revision or not self.revision or not other.revision)

    def pinned(self) -> "FrontEnd":
        """The front end with its encoder's present revision, unless it has one already."""
        if self.revision or self.encoder in SPECTRAL:
            return self
        from cribless.features.encoder import revision_of

        return replace(self, revision=revision_of(self.encoder))

    def extractor(self) -> Callable[[np.ndarray], np.ndarray]:
        """A function from 16 kHz samples to (frames, dimension). An encoder takes seconds to load."""
        if self.encoder == MFCC:
            from cribless.features.mfcc import Mfcc

            return Mfcc(self.options)
        if self.encoder == FBANK:
            from cribless.features.mfcc import filter_banks

            return filter_banks
        if self.options == _UNPADDED:
            from cribless.features.whisper_files import open_whisper

            if opened := open_whisper(self.encoder, self.layer, self.revision):
                return opened
        from cribless.features.encoder import Encoder

        return Encoder(
            self.encoder, self.layer, self.options == _UNPADDED, self.revision, self.options != _NO_ADAPTER
        )

    def save(self, folder: Path) -> None:
        """Write it as `frontend.json` in `folder`."""
        write_json(folder / "frontend.json", _VERSION, asdict(self))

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
    if encoder == FBANK:
        return FrontEnd(FBANK)
    from cribless.features.encoder import frame_shift, has_adapter, is_whisper

    if Path(encoder).is_dir():
        encoder = str(Path(encoder).resolve())
    options = _UNPADDED if is_whisper(encoder, layer) else _NO_ADAPTER if has_adapter(encoder, layer) else {}
    return FrontEnd(encoder, layer, dict(options), frame_shift(encoder, layer)).pinned()
