"""The one error that users are meant to see, and what they are told of a library that is missing."""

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


class InputError(Exception):
    """Input that cannot be used. The message names the file, the place and the cure."""


def missing_module(name: str) -> str:
    """The message for a module that is not installed, with the extra that brings it."""
    package = name.partition(".")[0]
    cure = "Install cribless again: see docs/install.md."
    if extra := EXTRAS.get(package):
        cure = f"Install cribless with its extra [{extra}], or in a clone run 'utils/install.sh {extra}'."
    return f"the module {package if extra else name} is missing. {cure}"
