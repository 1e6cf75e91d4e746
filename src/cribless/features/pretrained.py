"""Loading a Hugging Face model at a fixed revision, without running any code that it brings."""

import hashlib
from pathlib import Path
from typing import Any

import transformers

from cribless.errors import InputError
from cribless.files import file_digest

_DIGEST = "sha256:"
_WHAT_COUNTS = ("*.safetensors", "*.bin", "config.json", "preprocessor_config.json")


def revision_of(name: str) -> str:
    """What identifies a model's present weights: its commit on the hub, or the digest of its folder."""
    if not Path(name).is_dir():
        return Path(str(transformers.utils.cached_file(name, "config.json"))).parent.name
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
        loaded = kind.from_pretrained(name, revision=commit, trust_remote_code=False, **options)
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
