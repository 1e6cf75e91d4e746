"""Speech recognition for a language that nobody has transcribed.

The names here, the documented commands and the stored formats are the supported interface. The modules are
internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cribless.errors import InputError

if TYPE_CHECKING:
    from cribless.api import Model, Word, align, load_model, search, train, transcribe
    from cribless.pipeline.stages import Event
    from cribless.spotting.hits import Hit
else:

    def __getattr__(name: str) -> object:
        """The API loads PyTorch, which takes seconds that most tools need not spend."""
        if name not in __all__:
            raise AttributeError(f"module 'cribless' has no attribute '{name}'")
        from cribless.environment import suit_to_networks

        suit_to_networks()
        homes = {"Event": "pipeline.stages", "Hit": "spotting.hits"}
        return getattr(import_module(f"cribless.{homes.get(name, 'api')}"), name)


__all__ = [
    "Event",
    "Hit",
    "InputError",
    "Model",
    "Word",
    "align",
    "load_model",
    "search",
    "train",
    "transcribe",
]
