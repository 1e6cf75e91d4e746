"""A model folder: an acoustic model with its graph and search options, which can be moved."""

from pathlib import Path

from cribless.acoustic.model import AcousticModel
from cribless.acoustic.model_folder import MODEL, SEARCH_OPTIONS, check_sums
from cribless.decoding.decoder import Decoder
from cribless.decoding.options import SearchOptions
from cribless.errors import InputError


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
