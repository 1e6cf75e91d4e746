"""What a bug report needs to say of an installation. It uses no network, and works where a part is broken."""

import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module, metadata
from pathlib import Path

from cribless.errors import InputError
from cribless.files import cache_dir, read_json
from cribless.kaldi import programs

# Each package whose compiled code can fail to load, and its module.
_COMPILED = {
    "av": "av",
    "kaldi-native-io": "kaldi_native_io",
    "numba": "numba",
    "numpy": "numpy",
    "onnxruntime": "onnxruntime",
    "pynini": "pywrapfst",
    "torch": "torch",
    "transformers": "transformers",
}
_SETTINGS = ("CRIBLESS_", "KALDI_ROOT", "OMP_", "HF_HOME", "HF_HUB_CACHE", "HF_HUB_OFFLINE")
_SECRET = ("CRIBLESS_MIRROR", "CRIBLESS_TORCH_INDEX")  # An address may hold a password.
_OLDEST_BASH = (4, 4)
_GB = 1e9


def _system() -> str:
    import psutil

    from cribless.environment import cores

    return f"{platform.platform()}; {cores()} cores, {psutil.virtual_memory().total / _GB:.0f} GB of memory"


def _bash() -> str:
    if not (path := shutil.which("bash")):
        raise OSError("it is not on PATH")
    version = subprocess.run(
        [path, "-c", "echo $BASH_VERSION"], capture_output=True, text=True, check=True
    ).stdout
    if tuple(map(int, version.split(".")[:2])) < _OLDEST_BASH:
        raise OSError(f"{path} is {version.strip()}, and 4.4 or later is needed")
    return f"{version.strip()}, {path}"


def _package(name: str) -> str:
    import_module(_COMPILED[name])
    return metadata.version(name)


def _device() -> str:
    import torch

    from cribless.features.device import best_device, fast_dtype

    device = best_device()
    name = (
        torch.cuda.get_device_name(device)
        if device.type == "cuda"
        else "Apple's GPU"
        if device.type == "mps"
        else torch.backends.cpu.get_cpu_capability()
    )
    build = f"CUDA {torch.version.cuda}" if torch.version.cuda else "no CUDA"
    return (
        f"{device} ({name}), in {str(fast_dtype(device)).removeprefix('torch.')}; PyTorch's build has {build}"
    )


def _kaldi() -> str:
    """Kaldi is optional, so only one that is there and does not start is a failure."""
    try:
        programs.require()
    except InputError:
        if root := os.environ.get("KALDI_ROOT"):
            return f"not found in KALDI_ROOT, which is {root}; it is optional"
        return "not found; it is optional, and utils/install_kaldi.sh installs it"
    said: list[str] = []
    programs.run(["copy-vector", "-", "-"], stdin=b"[ 1 ]\n", messages=said)  # Its log has the version.
    version = re.search(r"\[(\d[^]]*)\]", " ".join(said))
    return f"{version[1] if version else 'of an unknown version'}, {programs.find()}"


def _size(folder: Path) -> str:
    """A folder's size, with each linked file counted once, and the room that is left beside it."""
    if not folder.is_dir():
        return f"{folder}, not yet made"
    total = 0
    for above, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # A run may have just removed it.
                total += Path(above, name).lstat().st_size
    return f"{folder}, {total / _GB:.2f} GB; its disk has {shutil.disk_usage(folder).free / _GB:.0f} GB free"


def _hub_cache() -> str:
    from huggingface_hub import constants

    return _size(Path(constants.HF_HUB_CACHE))


def _encoder(model: Path) -> str:
    from huggingface_hub import try_to_load_from_cache

    stored = read_json(model / "frontend.json", sys.maxsize)
    name, revision = stored["encoder"], stored.get("revision") or "main"
    if name in ("mfcc", "fbank"):
        return f"{name.upper()}, which needs no download"
    if Path(name).is_absolute():
        return f"{name} is {'there' if Path(name).is_dir() else 'missing'}"
    files = ("model.safetensors", "pytorch_model.bin")
    if any(isinstance(try_to_load_from_cache(name, file, revision=revision), str) for file in files):
        return f"{name} is downloaded"
    return f"{name} is not downloaded yet; the first run fetches it from huggingface.co"


def _settings() -> str:
    chosen = sorted(name for name in os.environ if name.startswith(_SETTINGS))
    return " ".join(f"{name}={'…' if name in _SECRET else os.environ[name]}" for name in chosen) or "none"


def examine(model: Path) -> Iterator[tuple[str, str, bool]]:
    """Each finding's heading, its text, and whether it is good. The encoder is that of `model`."""
    probes: dict[str, Callable[[], str]] = {
        "cribless": lambda: f"{metadata.version('cribless')}, {Path(__file__).parent}",
        "System": _system,
        "Python": lambda: f"{platform.python_version()}, {sys.executable}",
        "bash": _bash,
        **{name: partial(_package, name) for name in _COMPILED},
        "Kaldi": _kaldi,
        "Device": _device,
        "Cache": lambda: _size(cache_dir()),
        "Its features": lambda: _size(cache_dir() / "features-v1"),
        "Encoders' cache": _hub_cache,
        "Encoder": lambda: _encoder(model),
        "Settings": _settings,
    }
    for heading, probe in probes.items():
        try:
            yield heading, probe(), True
        except Exception as error:  # Whatever is broken, the report must go on.
            yield (
                heading,
                f"FAILED: {str(error).strip().partition(chr(10))[0] or type(error).__name__}",
                False,
            )
