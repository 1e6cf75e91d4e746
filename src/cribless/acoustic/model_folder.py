"""Writing and checking a model folder's files without loading its network, which would take seconds."""

import logging
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path

from cribless.decoding.options import SearchOptions
from cribless.errors import InputError
from cribless.features.frontend import TUNED, FrontEnd
from cribless.files import Edits, copy_file, file_digest, read_json, write_json
from cribless.ownership import check_free, remove

log = logging.getLogger(__name__)

CHECKSUMS, CHECKSUMS_VERSION = "checksums.json", 2  # A folder with version 1 has no packed graph.
# Version 3 has no tuned encoder, version 2 no insertions or deletions, and version 1 no tree.
MODEL, MODEL_VERSION = "model.json", 4
MODEL_FILES = ("network.safetensors", "frontend.json", MODEL)
CALIBRATION = "calibration.json"  # A user's own map, which fits only the network that it was learned for.
ENSEMBLE = "ensemble.json"
SEQ2SEQ, SEQ2SEQ_VERSION = "seq2seq.json", 1
SEARCH_OPTIONS = "decode.conf"  # Users may edit it, so it has no checksum.
BYPASS = 0.66  # The share of a layer's input that is added to its output, in every stored network.
BUILTIN, KALDI = "builtin", "kaldi"  # The engines.
KALDI_FILES = ("final.mdl", "tree", "frame_subsampling_factor")  # A model of Kaldi's has these too.


def files_of(model: Path, usual: Iterable[str] = MODEL_FILES) -> list[str]:
    """The names of a model's `usual` files, and of its encoder's tuned layers if it has any."""
    return [TUNED] * bool(FrontEnd.load(model).tuning) + list(usual)


def engine_of(folder: Path) -> str:
    """The engine that trained the model in a folder, and decodes with it."""
    if not (folder / MODEL).is_file():
        return BUILTIN
    engine: str = read_json(folder / MODEL, MODEL_VERSION).get("engine", BUILTIN)
    if engine not in (BUILTIN, KALDI):
        raise InputError(f"{folder / MODEL} names the engine '{engine}', which is unknown. Update cribless.")
    return engine


def remove_kaldi_files(folder: Path) -> None:
    """Delete what an earlier model of Kaldi's left in a folder, lest it be taken for the new one's."""
    remove(*(folder / name for name in (*KALDI_FILES, "den.fst")))


def write_description(
    folder: Path, units: list[str], shape: Mapping[str, int], engine: str = BUILTIN
) -> None:
    """Write `model.json`. A model that names no engine is of the built-in one."""
    named = {} if engine == BUILTIN else {"engine": engine}
    write_json(folder / MODEL, MODEL_VERSION, {"units": units, "shape": shape, **named})


def check_sums(folder: Path) -> None:
    """Raise InputError if a file differs from its checksum. A folder may have no checksums."""
    if (folder / CHECKSUMS).exists():
        for name, digest in read_json(folder / CHECKSUMS, CHECKSUMS_VERSION).get("sha256", {}).items():
            if not (folder / name).is_file() or file_digest(folder / name) != digest:
                raise InputError(
                    f"{folder / name} is missing or damaged. Copy the model again; or, if you changed the "
                    f"file on purpose, delete {CHECKSUMS}."
                )


def is_vouched_for(folder: Path) -> bool:
    """Whether its checksums show that a folder holds a whole model. If it has none, only loading can tell.

    Raises InputError if the model is damaged, or of a newer format.
    """
    is_seq2seq = (folder / SEQ2SEQ).is_file()
    description, version = (SEQ2SEQ, SEQ2SEQ_VERSION) if is_seq2seq else (MODEL, MODEL_VERSION)
    if not (folder / description).is_file() or not (folder / CHECKSUMS).is_file():
        return False
    read_json(folder / description, version)  # This comes first, lest a newer format be taken for damage.
    FrontEnd.load(folder)
    check_sums(folder)
    if not is_seq2seq:
        SearchOptions.read(folder / SEARCH_OPTIONS)
    return True


def write_bundle(
    files: Mapping[str, Path], folder: Path, last: str = MODEL, outdated: Iterable[str] = ()
) -> None:
    """Copy a model's files into `folder`, with their checksums. Search options that a user has edited stay.

    `files` has the source of each, by its name there. The file `last` marks the folder as a model, and the
    `outdated` ones, of an earlier model, are deleted.
    """
    checked, stale = [name for name in files if name != SEARCH_OPTIONS], [folder / name for name in outdated]
    check_free([folder / SEARCH_OPTIONS])
    check_free([*stale, *(folder / name for name in checked)], unedited=True)
    sums = {name: file_digest(files[name]) for name in checked}
    networks = [name for name in checked if name.endswith(".safetensors") and (folder / name).exists()]
    if (own := folder / CALIBRATION).exists() and any(file_digest(folder / n) != sums[n] for n in networks):
        aside = next(path for n in count(1) if not (path := own.with_stem(f"{own.stem}-old-{n}")).exists())
        own.rename(aside)
        log.warning(
            "%s was for the earlier model, and is now %s. Learn it again for this one.", own, aside.name
        )
    remove(folder / last, *stale)  # The first is written last, so half a model cannot be loaded.
    write_json(folder / CHECKSUMS, CHECKSUMS_VERSION, {"sha256": sums})
    for name in sorted(files, key=last.__eq__):
        copy_file(files[name], folder / name, Edits.STOP if name in checked else Edits.STEP_ASIDE)
