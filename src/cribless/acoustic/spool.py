"""Values that wait on disk until they are needed."""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def spool(folder: Path | None) -> Iterator[Callable[[Any], Callable[[], Any]]]:
    """Give a function that writes a value to disk, and returns another that reads it back.

    The values lie in a temporary file in `folder`, which goes when the block ends.
    """

    def put(value: Any) -> Callable[[], Any]:
        def fetch() -> Any:
            file.seek(offset)
            return pickle.load(file)

        offset = file.seek(0, 2)
        pickle.dump(value, file)
        return fetch

    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            yield put
    except OSError as error:  # A full disk names no file.
        error.filename = error.filename or str(folder or tempfile.gettempdir())
        raise
