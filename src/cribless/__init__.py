"""Speech recognition for a language that nobody has transcribed.

The names here, the commands and the stored formats are the supported interface. The modules are internal.
"""

from typing import TYPE_CHECKING

from cribless.errors import InputError

if TYPE_CHECKING:
    from cribless.api import Model, Word, load_model
else:

    def __getattr__(name: str) -> object:
        """The API loads PyTorch, which takes seconds that most tools need not spend."""
        if name not in __all__:
            raise AttributeError(f"module 'cribless' has no attribute '{name}'")
        from cribless import api

        return getattr(api, name)


__all__ = ["InputError", "Model", "Word", "load_model"]
