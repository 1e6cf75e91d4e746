"""The answers of a collection, in SQLite. Each is on the disk before its listener is told so."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from cribless.crowd.answers import Answer
from cribless.errors import InputError

DATABASE = "answers.sqlite"
_VERSION = 1
_HELD_SECONDS = 600  # After so long, a clip that was handed out and not answered goes to someone else.
_SCHEMA = (
    "CREATE TABLE clips (name TEXT PRIMARY KEY, place INTEGER NOT NULL)",
    # The text is null until the listener answers.
    "CREATE TABLE turns (clip TEXT, listener TEXT, time REAL, text TEXT, PRIMARY KEY (clip, listener))",
    f"PRAGMA user_version = {_VERSION}",
)
# A listener's unanswered clip comes first, then the clips that are nearest to having all their answers.
_NEXT = """
SELECT name FROM clips
LEFT JOIN turns AS mine ON mine.clip = name AND mine.listener = :listener
LEFT JOIN turns AS other ON other.clip = name AND other.listener != :listener
    AND (other.text IS NOT NULL OR other.time > :recent)
WHERE mine.text IS NULL
GROUP BY name HAVING count(other.clip) < :wanted
ORDER BY mine.time IS NULL, count(other.clip) DESC, place LIMIT 1
"""


class Store:
    def __init__(self, folder: Path) -> None:
        self._path = folder / DATABASE
        with self._transaction() as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > _VERSION:
                raise InputError(f"{self._path} has the newer format {version}. Update cribless.")
            for statement in () if version else _SCHEMA:
                database.execute(statement)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, timeout=30, isolation_level=None)) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute("BEGIN IMMEDIATE")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise InputError(f"{self._path}: {error}. Check the disk's space, or restore the file.") from None

    def offer(self, clips: Sequence[str]) -> None:
        """Hand out these clips from now on. Answers to others stay."""
        with self._transaction() as database:
            database.execute("DELETE FROM clips")
            database.executemany("INSERT INTO clips (place, name) VALUES (?, ?)", enumerate(clips))

    def next_clip(self, listener: str, wanted: int) -> tuple[str | None, int]:
        """A clip with under `wanted` other listeners, if there is one; and how many this one has answered."""
        with self._transaction() as database:
            asked = {"listener": listener, "wanted": wanted, "recent": time.time() - _HELD_SECONDS}
            (clip,) = database.execute(_NEXT, asked).fetchone() or (None,)
            if clip:
                database.execute("REPLACE INTO turns VALUES (?, ?, ?, NULL)", (clip, listener, time.time()))
            done = database.execute("SELECT count(text) FROM turns WHERE listener = ?", (listener,))
            return clip, done.fetchone()[0]

    def save(self, answer: Answer) -> bool:
        """False if the listener never got that clip. A late answer is kept, and a second replaces it."""
        with self._transaction() as database:
            values = (answer.text, time.time(), answer.clip, answer.listener)
            return bool(
                database.execute(
                    "UPDATE turns SET text = ?, time = ? WHERE clip = ? AND listener = ?", values
                ).rowcount
            )

    def answers(self) -> list[Answer]:
        with self._transaction() as database:
            rows = database.execute(
                "SELECT clip, listener, text FROM turns WHERE text IS NOT NULL ORDER BY time"
            )
            return [Answer(*row) for row in rows]
