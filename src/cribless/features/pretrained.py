"""Loading a Hugging Face model at a fixed revision, without running any code that it brings."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import transformers
from huggingface_hub import try_to_load_from_cache

from cribless.errors import InputError
from cribless.features.hub import ANY_WEIGHTS, CONFIG, PREPARATION, snapshots_of
from cribless.files import file_digest

_DIGEST = "sha256:"
_WHAT_COUNTS = (*ANY_WEIGHTS, CONFIG, PREPARATION)


def _downloaded(name: str, commit: str = "main") -> Path | None:
    """The folder in the hub's cache that has a model's weights at this commit, if there is one.

    A model that was fetched by its commit has no record of `main`, so for that the latest download will do.
    """
    folders = {file.parent for pattern in ANY_WEIGHTS for file in snapshots_of(name).glob(f"*/{pattern}")}
    if not folders or Path(name).is_dir():
        return None
    config = try_to_load_from_cache(name, CONFIG, revision=commit)
    if isinstance(config, str) and Path(config).parent in folders:
        return Path(config).parent
    return max(folders, key=lambda folder: folder.stat().st_mtime) if commit == "main" else None


def _from_pretrained(kind: Any, name: str, commit: str, **options: Any) -> Any:
    """Ask the hub only for what is not downloaded, since without a network each request is tried for long."""
    if folder := _downloaded(name, commit):
        with suppress(OSError, TypeError):  # A file is missing. A tokeniser says so with a TypeError.
            return kind.from_pretrained(str(folder), **options)
    return kind.from_pretrained(name, revision=commit, **options)


def revision_of(name: str) -> str:
    """What identifies a model's present weights: its commit, as downloaded, or the digest of its folder."""
    if folder := _downloaded(name):
        return folder.name
    if not Path(name).is_dir():
        return Path(str(transformers.utils.cached_file(name, CONFIG))).parent.name
    files = sorted(path for pattern in _WHAT_COUNTS for path in Path(name).glob(pattern))
    return _DIGEST + hashlib.sha256(" ".join(map(file_digest, files)).encode()).hexdigest()


def check_revision(name: str, revision: str) -> None:
    """Raise InputError if `name` is a folder whose files are not those of `revision`."""
    if revision.startswith(_DIGEST) and Path(name).is_dir() and revision_of(name) != revision:
        raise InputError(
            f"The encoder in {name} has changed since the model was trained on it. Restore its files, or "
            "train again from --stage 2."
        )


def load(kind: Any, name: str, revision: str = "", **options: Any) -> Any:
    """Call `kind.from_pretrained`, which takes safetensors where there are any, and else only tensors.

    A model that needs code of its own is refused, since a model folder from a stranger can name any.
    """
    commit = revision if revision and not revision.startswith(_DIGEST) else "main"
    try:
        loaded = _from_pretrained(kind, name, commit, trust_remote_code=False, **options)
    except ValueError as error:
        if "trust_remote_code" not in str(error):
            raise
        raise InputError(
            f"The encoder '{name}' comes with code of its own, which cribless never runs. Use one that "
            "transformers knows, such as Whisper, wav2vec 2.0 or HuBERT."
        ) from None
    if "/" in str(getattr(loaded, "_attn_implementation", "")):  # That would name a kernel to download.
        loaded._attn_implementation = None
    return loaded
