"""A model folder: an acoustic model with its graph and search options, which can be moved."""

from collections.abc import Mapping
from pathlib import Path

from cribless.acoustic.model import AcousticModel
from cribless.acoustic.model_folder import CHECKSUMS, CHECKSUMS_VERSION, MODEL, SEARCH_OPTIONS
from cribless.acoustic.model_folder import check_sums as check_sums
from cribless.decoding.decoder import Decoder, SearchOptions
from cribless.errors import InputError
from cribless.files import copy_file, file_digest, write_json


def write_bundle(files: Mapping[str, Path], folder: Path, last: str = MODEL) -> None:
    """Copy a model's files into `folder`, with their checksums.

    `files` has the source of each, by its name there. The file `last` marks the folder as a model.
    """
    (folder / last).unlink(missing_ok=True)  # It is written last, so half a model cannot be loaded.
    sums = {name: file_digest(source) for name, source in files.items() if name != SEARCH_OPTIONS}
    write_json(folder / CHECKSUMS, CHECKSUMS_VERSION, {"sha256": sums})
    for name in sorted(files, key=last.__eq__):
        copy_file(files[name], folder / name)


def open_bundle(folder: Path) -> tuple[AcousticModel, Decoder]:
    """Load a model folder's acoustic model, and a decoder of its graph that gives confidences."""
    if not (folder / MODEL).is_file():
        raise InputError(
            f"{folder} is not a model: it has no {MODEL}. Give the folder 'model' in a work directory."
        )
    model = AcousticModel.load(folder)  # This comes first, lest a newer format be taken for damage.
    check_sums(folder)
    decoder = Decoder(folder, SearchOptions.read(folder / SEARCH_OPTIONS), model.tree, confidences=True)
    if decoder.units != model.units:
        raise InputError(
            f"{folder / 'phones.txt'} does not fit {MODEL}, so one is damaged. Copy the model again."
        )
    return model, decoder
