"""Which features a model listens to."""

import re
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cribless.errors import InputError
from cribless.features.batches import Extractor
from cribless.files import copy_file, file_digest, read_record, write_json
from cribless.ownership import remove

if TYPE_CHECKING:
    from cribless.features.conformer import Changes

MFCC, FBANK = SPECTRAL = "mfcc", "fbank"  # The front ends that need no network.
W2V_BERT = "facebook/w2v-bert-2.0"  # The default encoder.
TUNED = "encoder.safetensors"  # What tuning changed in the encoder. It lies beside frontend.json.
_VERSION = 3  # Version 2 has no tuned layers, and version 1 no options for an encoder and no revision.
_UNPADDED, _NO_ADAPTER, _FASTEST = {"padding": "none"}, {"adapter": "none"}, {"precision": "fastest"}
_REVISION = r"(\w[\w.:-]*)?"  # It names a folder in the hub's cache, so it must be no path.


@dataclass(frozen=True)
class FrontEnd:
    """A layer of a Hugging Face encoder; or Kaldi's "mfcc" with these options, or its "fbank".

    An encoder's option `padding`, if "none", keeps Whisper from padding a clip to 30 seconds; `adapter`,
    if "none", cuts that off; and `precision`, if "fastest", has a w2v-BERT computed by our own code.
    `revision` is the encoder's commit or digest. Models that have none take any.

    The top `tuned_layers` of a w2v-BERT have the changes in the file `TUNED`, whose SHA-256 is `tuning`. That
    file lies in `folder`, from which the front end was read.
    """

    encoder: str
    layer: int = 0
    options: dict[str, str] = field(default_factory=dict)
    frame_shift: float = 0.01
    revision: str = field(default="", compare=False)
    tuned_layers: int = 0
    tuning: str = ""
    folder: Path | None = field(default=None, compare=False)

    @property
    def can_be_tuned(self) -> bool:
        """Whether its encoder is one that our own code computes, and so can train."""
        return self.options == _FASTEST

    def below(self, layers: int) -> "FrontEnd":
        """The front end whose features its top so many layers take in. Layer 0 is the filter banks."""
        if not self.can_be_tuned:
            raise InputError(
                f"Only a w2v-BERT can be tuned, and the encoder is {self.encoder}. Tune no layers."
            )
        if layers < self.tuned_layers:
            raise InputError(f"{self.folder} has {self.tuned_layers} tuned layers. Tune at least so many.")
        if layers > self.layer:
            raise InputError(
                f"The encoder has {self.layer} layers, so it cannot tune {layers}. Ask for fewer."
            )
        return replace(self, layer=self.layer - layers, tuned_layers=0, tuning="")

    def with_changes(self, layers: int, folder: Path) -> "FrontEnd":
        """The front end whose top so many layers have the changes that lie in `folder`."""
        return replace(self, tuned_layers=layers, tuning=file_digest(folder / TUNED), folder=folder)

    def _tuned_file(self) -> Path:
        assert self.folder
        if not (path := self.folder / TUNED).is_file() or file_digest(path) != self.tuning:
            raise InputError(f"{path} is missing or damaged. Copy the model again, with all its files.")
        return path

    def changes(self) -> "Changes":
        """What tuning has changed in the encoder, if anything."""
        import safetensors.torch

        return safetensors.torch.load(self._tuned_file().read_bytes()) if self.tuning else {}

    def fits(self, other: "FrontEnd") -> bool:
        """Whether the two give the same features, as far as is known."""
        return self == other and (self.revision == other.revision or not self.revision or not other.revision)

    def pinned(self) -> "FrontEnd":
        """The front end with its encoder's present revision, unless it has one already."""
        if self.revision or self.encoder in SPECTRAL:
            return self
        from cribless.features.encoder import revision_of

        return replace(self, revision=revision_of(self.encoder))

    def precision(self) -> str:
        """The arithmetic in which its features are computed here. Another gives slightly other values."""
        if self.encoder in SPECTRAL:
            return "float32"
        from cribless.features.device import best_device, conformer_precision, fast_dtype

        device = best_device()
        return f"{device.type} {(conformer_precision if self.options == _FASTEST else fast_dtype)(device)}"

    def download(self) -> None:
        """Fetch the encoder, unless it is here. Call this before jobs start: their logs would hide it."""
        if self.encoder in SPECTRAL or Path(self.encoder).is_dir():
            return
        from cribless.features import hub

        revision = self.pinned().revision
        if self.options == _FASTEST:
            for file in (hub.CONFIG, hub.WEIGHTS):
                hub.fetched(self.encoder, revision, file)
        else:
            hub.fetch_model(self.encoder, revision)

    def extractor(self, first: int | None = None) -> Extractor:
        """The front end, ready for use. An encoder takes seconds to load.

        With `first`, a w2v-BERT takes the features of that layer in place of samples.
        """
        if self.encoder in SPECTRAL:
            from cribless.features.mfcc import Mfcc, filter_banks

            return Extractor(partial(map, Mfcc(self.options) if self.encoder == MFCC else filter_banks))
        self.download()
        if self.options == _FASTEST:
            from cribless.features.conformer_files import open_conformer

            return open_conformer(self.encoder, self.layer, self.pinned().revision, self.changes(), first)
        if self.options == _UNPADDED:
            from cribless.features.whisper_files import open_whisper

            if opened := open_whisper(self.encoder, self.layer, self.revision):
                return opened
        from cribless.features.encoder import open_encoder

        return open_encoder(
            self.encoder, self.layer, self.options == _UNPADDED, self.revision, self.options != _NO_ADAPTER
        )

    def save(self, folder: Path) -> None:
        """Write it as `frontend.json` in `folder`, with any tuned layers beside it."""
        if self.tuning:
            copy_file(self._tuned_file(), folder / TUNED)
        else:
            remove(folder / TUNED)
        write_json(
            folder / "frontend.json", _VERSION, {k: v for k, v in asdict(self).items() if k != "folder"}
        )

    @classmethod
    def load(cls, folder: Path) -> "FrontEnd":
        """Read the `frontend.json` of `folder`."""
        found = read_record(cls, path := folder / "frontend.json", _VERSION)
        if not isinstance(found.revision, str) or not re.fullmatch(_REVISION, found.revision):
            raise InputError(f"The revision in {path} is neither a commit nor a digest. Restore that file.")
        if found.tuning and not found.can_be_tuned:
            raise InputError(f"{path} has tuned layers for an encoder that can have none. Restore that file.")
        return replace(found, folder=folder.absolute() if found.tuning else None)


def choose_front_end(encoder: str, layer: int, mfcc_config: Path) -> FrontEnd:
    """Check a user's choice, and work out its frame shift."""
    if encoder == MFCC:
        from cribless.features.mfcc import Mfcc, read_config

        options = read_config(mfcc_config)
        return FrontEnd(MFCC, 0, options, Mfcc(options).frame_shift)
    if encoder == FBANK:
        return FrontEnd(FBANK)
    from cribless.features.encoder import frame_shift, has_adapter, is_conformer, is_whisper

    if Path(encoder).is_dir():
        encoder = str(Path(encoder).resolve())
    options = _UNPADDED if is_whisper(encoder, layer) else _NO_ADAPTER if has_adapter(encoder, layer) else {}
    options = _FASTEST if is_conformer(encoder, layer) else options
    return FrontEnd(encoder, layer, dict(options), frame_shift(encoder, layer)).pinned()
