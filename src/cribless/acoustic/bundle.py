"""A model folder: an acoustic model with its graph and search options, which can be moved."""

from collections.abc import Mapping
from pathlib import Path

from cribless.acoustic.model import AcousticModel
from cribless.decoding.decoder import Decoder, SearchOptions
from cribless.errors import InputError
from cribless.files import copy_file, file_digest, read_json, write_json

_CHECKSUMS = "checksums.json"
_VERSION = 1
_LAST, _EDITABLE = "model.json", "decode.conf"


def write_bundle(files: Mapping[str, Path], folder: Path, last: str = _LAST) -> None:
    """`files` has the source of each file, by name. The file `last` marks the folder as a model."""
    (folder / last).unlink(missing_ok=True)  # It comes last, so half a model cannot be loaded.
    sums = {name: file_digest(source) for name, source in files.items() if name != _EDITABLE}
    write_json(folder / _CHECKSUMS, _VERSION, {"sha256": sums})
    for name in sorted(files, key=last.__eq__):
        copy_file(files[name], folder / name)


def check_sums(folder: Path) -> None:
    if (folder / _CHECKSUMS).exists():
        for name, digest in read_json(folder / _CHECKSUMS, _VERSION).get("sha256", {}).items():
            if not (folder / name).is_file() or file_digest(folder / name) != digest:
                raise InputError(
                    f"{folder / name} is missing or damaged. Copy the model again; or, if you changed the "
                    f"file on purpose, delete {_CHECKSUMS}."
                )


def open_bundle(folder: Path) -> tuple[AcousticModel, Decoder]:
    if not (folder / _LAST).is_file():
        raise InputError(
            f"{folder} is not a model: it has no {_LAST}. Give the folder 'model' in a work directory."
        )
    model = AcousticModel.load(folder)  # First, so that a newer format is not taken for damage.
    check_sums(folder)
    decoder = Decoder(folder, SearchOptions.read(folder / _EDITABLE), model.tree, confidences=True)
    if decoder.units != model.units:
        raise InputError(
            f"{folder / 'phones.txt'} does not fit {_LAST}, so one is damaged. Copy the model again."
        )
    return model, decoder
