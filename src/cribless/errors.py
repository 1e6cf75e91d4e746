"""The one error that users are meant to see, and what they are told when a library or memory is lacking."""

import re

# The extra of pyproject.toml that brings each optional module. Where several do, it is the smallest.
EXTRAS = {
    "epitran": "transfer",
    "espeakng_loader": "demo",
    "faster_whisper": "speed",
    "kaldi_hmm_gmm": "crowd",
    "langcodes": "demo",
    "matplotlib": "lexicon",
    "mne": "crowd",
    "phonetisaurus": "g2p",
    "sklearn": "seq2seq",
    "wordfreq": "demo",
}

OUT_OF_MEMORY = (
    "the GPU's memory ran out, even for one utterance at a time. End the other programs that use it, and run "
    "this again; or pass --nj 1, a lower --tune-layers, or --device cpu."
)


class InputError(Exception):
    """Input that cannot be used. The message names the file, the place and the cure."""


def is_out_of_memory(error: BaseException) -> bool:
    """Whether PyTorch ran out of a GPU's memory. Only one of its ways to say so has a class of its own."""
    return isinstance(error, RuntimeError) and bool(
        re.search("out of memory|STATUS_ALLOC_FAILED", str(error))
    )


def missing_module(name: str) -> str:
    """The message for a module that is not installed, with the extra that brings it."""
    package = name.partition(".")[0]
    cure = "Install cribless again: see docs/install.md."
    if extra := EXTRAS.get(package):
        cure = f"Install cribless with its extra [{extra}], or in a clone run 'utils/install.sh {extra}'."
    return f"the module {package if extra else name} is missing. {cure}"
