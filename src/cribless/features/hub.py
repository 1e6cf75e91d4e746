"""An encoder's files: in a folder of the user's, or in the Hugging Face cache, to which they are downloaded."""

from pathlib import Path

import huggingface_hub
from huggingface_hub import constants


def snapshots_of(name: str) -> Path:
    """The folder in the hub's cache that has a folder for each downloaded commit of a model."""
    return Path(constants.HF_HUB_CACHE, f"models--{name.replace('/', '--')}", "snapshots")


def has_file(name: str, file: str) -> bool:
    """Whether the encoder with this name or folder has such a file."""
    if Path(name).is_dir():
        return Path(name, file).is_file()
    return any(snapshots_of(name).glob(f"*/{file}")) or huggingface_hub.file_exists(name, file)


def fetched(name: str, revision: str, file: str) -> Path:
    """The path of an encoder's file at this commit. It is downloaded first, if need be."""
    path = Path(name, file) if Path(name).is_dir() else snapshots_of(name) / revision / file
    if not path.is_file():
        return Path(huggingface_hub.hf_hub_download(name, file, revision=revision))
    return path
