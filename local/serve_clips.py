#!/usr/bin/env python3
"""Serves the clips of <clips> to listeners until interrupted. Answers go to <dir>/answers.sqlite."""

import logging
import socket

import waitress

from cribless.crowd.server import make_app
from cribless.crowd.store import Store
from cribless.data.datadir import read_data_dir
from cribless.errors import InputError
from cribless.jobs import tool

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--listeners", type=tool.count, default=10, help="for each clip")
    parser.add_argument("--host", default=LOOPBACK[0])
    parser.add_argument("--port", type=int, default=8000, help="0 takes any that is free")
    parser.add_paths("clips", "dir")
    args = parser.parse_args()
    names = [u.name for utterances in read_data_dir(args.clips).by_recording().values() for u in utterances]
    is_ipv6, log = ":" in args.host, logging.getLogger("cribless")
    try:
        port = socket.create_server(
            (args.host, args.port), family=socket.AF_INET6 if is_ipv6 else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {args.host}:{args.port}: {error}. Choose another --port."
        ) from None
    store, is_local = Store(args.dir), args.host in LOOPBACK
    store.offer(names)
    app = make_app(store, args.clips / "wav", set(names), args.listeners, LOOPBACK if is_local else ())
    if not is_local:
        log.warning("Warning: there is no password. Anyone who can reach this machine can hear the clips.")
    host = f"[{args.host}]" if is_ipv6 else args.host
    log.info("%d clips, and %d answers so far", len(names), len(store.answers()))
    log.info("Listeners open http://%s:%d/ and Ctrl-C stops the server", host, port.getsockname()[1])
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(app, sockets=[port], max_request_body_size=64_000)


if __name__ == "__main__":
    tool.run(main)
