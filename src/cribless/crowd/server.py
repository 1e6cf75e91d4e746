"""The page on which a listener plays a clip and types what they hear."""

import logging
import unicodedata
from collections.abc import Collection
from pathlib import Path
from urllib.parse import urlsplit

import flask

from cribless.crowd.answers import Answer
from cribless.crowd.store import Store
from cribless.errors import InputError

log = logging.getLogger(__name__)

_LONGEST = {"listener": 60, "clip": 60, "text": 500}  # The page has the same limits.


def _field(name: str) -> str:
    """Only JSON is read, which a form on another site cannot send."""
    body = flask.request.get_json()
    value = body.get(name) if isinstance(body, dict) else None
    if not isinstance(value, str) or len(value) > _LONGEST[name]:
        flask.abort(400, f"The {name} must be text of up to {_LONGEST[name]} characters.")
    return unicodedata.normalize("NFC", value.encode(errors="replace").decode()).strip()


def _listener() -> str:
    return " ".join(_field("listener").casefold().split()) or flask.abort(400, "Give your name.")


def make_app(
    store: Store, folder: Path, clips: Collection[str], wanted: int, hosts: Collection[str]
) -> flask.Flask:
    """Serves `folder`/<clip>.wav for `clips`, each to `wanted` listeners.

    If there are `hosts`, it answers to those names alone, so that no other site can pose as it.
    """
    app = flask.Flask(__name__, static_folder="assets")
    app.config["MAX_CONTENT_LENGTH"] = 16_000

    @app.before_request
    def check_host() -> None:
        if hosts and urlsplit(flask.request.host_url).hostname not in hosts:
            flask.abort(400, "Open this page by the address that the server printed.")

    @app.after_request
    def confine(response: flask.Response) -> flask.Response:
        response.headers["Content-Security-Policy"] = (
            "default-src 'self'; img-src data:; frame-ancestors 'none'"
        )
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    @app.errorhandler(InputError)
    def not_saved(error: InputError) -> tuple[str, int]:
        log.error("%s", error)
        return "The answers cannot be saved.", 503

    @app.get("/")
    def page() -> flask.Response:
        return app.send_static_file("listen.html")

    @app.get("/clips/<name>.wav")
    def sound(name: str) -> flask.Response:
        if name not in clips:
            flask.abort(404)
        return flask.send_from_directory(folder.absolute(), f"{name}.wav", mimetype="audio/wav")

    @app.post("/next")
    def next_clip() -> dict[str, str | int | None]:
        clip, done = store.next_clip(_listener(), wanted)
        return {"clip": clip, "done": done}

    @app.post("/answer")
    def answer() -> dict[str, str | int | None]:
        if not store.save(Answer(_field("clip"), _listener(), _field("text"))):
            flask.abort(409, "That clip was not given to you.")
        return next_clip()

    return app
