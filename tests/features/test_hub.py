"""Downloading an encoder, from a hub of the tests' own on loopback."""

import errno
import hashlib
import io
import json
import logging
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import huggingface_hub
import numpy as np
import pytest
import safetensors.torch
import torch
from helpers import ROOT, tone, write, write_wav
from huggingface_hub import constants

from cribless.data.clips import find_clips, make_data_dir
from cribless.errors import InputError
from cribless.features import hub
from cribless.features.frontend import FrontEnd, choose_front_end
from cribless.jobs.launch import Jobs
from cribless.steps.features import make_features

NAME, COMMIT, WEIGHTS = "eva/tiny", "c" * 40, "model.safetensors"
FRONT_END = FrontEnd(NAME, 2, {"precision": "fastest"}, 0.02, COMMIT)
SAMPLES, PART = tone(1).astype("f4"), 100_000


class Handler(BaseHTTPRequestHandler):
    """As the hub does, it sends those who ask for weights to another host: here, its own other name."""

    def log_message(self, *_):
        pass

    def answer(self, status, headers):
        self.send_response(status)
        for name, value in ({"Content-Length": 0} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()

    def do_GET(self):
        served, file = self.server, self.path.rpartition("/")[2]
        served.requests.append(self.path)
        if not self.path.startswith((f"/{NAME}/resolve/", "/store/")):
            return self.answer(404, {"X-Error-Code": "RepoNotFound"})
        if (content := served.files.get(file)) is None:
            return self.answer(404, {"X-Error-Code": "EntryNotFound", "X-Repo-Commit": COMMIT})
        if self.path.startswith("/store/"):
            return self.send_weights(served, content)
        if file.endswith(".json"):
            tag = hashlib.sha1(content).hexdigest()
            self.answer(200, {"X-Repo-Commit": COMMIT, "ETag": tag, "Content-Length": len(content)})
            return self.command == "GET" and self.wfile.write(content)
        linked = {
            "X-Linked-ETag": served.tag or hashlib.sha256(content).hexdigest(),
            "X-Linked-Size": len(content),
        }
        store = f"http://localhost:{served.server_port}/store/{file}"
        return self.answer(302, {"X-Repo-Commit": COMMIT, "Location": store, **linked})

    do_HEAD = do_GET

    def send_weights(self, served, content):
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if served.takes_ranges else 0
        served.starts.append(start)
        self.answer(206 if start else 200, {"Content-Length": len(content) - start})
        end = start + served.cuts.pop(0) if served.cuts else len(content)
        with suppress(ConnectionError):
            self.wfile.write(content[start : min(end, start + PART)])
            served.flowing.wait(60)
            self.wfile.write(content[start + PART : end])


class Hub(ThreadingHTTPServer):
    """Each of `cuts` ends a transfer of weights after so many bytes. Unless `flowing`, one stalls at PART."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files = {path.name: path.read_bytes() for path in folder.iterdir()}
        self.requests, self.starts, self.cuts, self.takes_ranges, self.tag = [], [], [], True, None
        self.flowing = threading.Event()
        self.flowing.set()

    def stop(self):
        self.flowing.set()
        self.shutdown()
        self.server_close()


@pytest.fixture
def served(conformer, tmp_path, monkeypatch):
    """A hub with the tiny w2v-BERT, and an empty cache, for this process and those that it starts."""
    server = Hub(conformer[1])
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    address, cache = f"http://127.0.0.1:{server.server_port}", str(tmp_path / "hub")
    template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, address)
    settings = {"HF_HUB_CACHE": cache, "HF_HUB_OFFLINE": False, "HF_HUB_DISABLE_IMPLICIT_TOKEN": True}
    for name, value in (settings | {"ENDPOINT": address, "HUGGINGFACE_CO_URL_TEMPLATE": template}).items():
        monkeypatch.setattr(constants, name, value)
    for name, value in (settings | {"HF_ENDPOINT": address, "no_proxy": "*"}).items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(hub, "_PAUSES", (0, 0))
    huggingface_hub.close_session()
    yield server
    server.stop()
    huggingface_hub.close_session()


@pytest.fixture
def messages(caplog, monkeypatch):
    """The log, whatever an earlier test's command has made of the package's logger."""
    monkeypatch.setattr(hub.log, "handlers", [caplog.handler])
    monkeypatch.setattr(hub.log, "propagate", False)
    caplog.set_level(logging.INFO, hub.log.name)
    return caplog


def downloaded():
    """The weights, as the hub's own client finds them."""
    return Path(huggingface_hub.try_to_load_from_cache(NAME, WEIGHTS, revision=COMMIT)).read_bytes()


def partial_size():
    with suppress(FileNotFoundError):  # That of the configuration comes and goes.
        return sum(path.stat().st_size for path in Path(constants.HF_HUB_CACHE).rglob("*.incomplete"))
    return 0


def wait_for_a_part():
    deadline = time.monotonic() + 60
    while partial_size() < PART / 2:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_hubs_own_client_finds_what_was_downloaded(served):
    FRONT_END.download()
    assert downloaded() == served.files[WEIGHTS]
    found = huggingface_hub.scan_cache_dir(constants.HF_HUB_CACHE)
    assert ([repo.nb_files for repo in found.repos], found.warnings) == ([2], [])


def test_nothing_is_asked_for_once_it_is_here(served):
    features = FRONT_END.extractor()(SAMPLES)
    served.requests.clear()
    FRONT_END.download()
    np.testing.assert_array_equal(FRONT_END.extractor()(SAMPLES), features)
    assert not served.requests


def test_an_encoder_is_chosen_by_its_name_before_it_is_here(served, conformer):
    front_end = choose_front_end(NAME, 2, ROOT / "conf/mfcc.conf")
    assert asdict(front_end) == asdict(FRONT_END)
    expected = replace(FRONT_END, encoder=str(conformer[1])).extractor()(SAMPLES)
    np.testing.assert_array_equal(front_end.extractor()(SAMPLES), expected)
    served.requests.clear()
    assert choose_front_end(NAME, 2, ROOT / "conf/mfcc.conf") == front_end and not served.requests


def test_an_encoder_that_transformers_computes_is_resumed_too(served):
    pickled = io.BytesIO()
    torch.save(safetensors.torch.load(served.files.pop(WEIGHTS)), pickled)
    served.files["pytorch_model.bin"], served.cuts = pickled.getvalue(), [PART]
    front_end = choose_front_end(NAME, 2, ROOT / "conf/mfcc.conf")
    front_end.download()
    assert (front_end.options, served.starts) == ({}, [0, PART])
    served.requests.clear()
    assert front_end.extractor()(SAMPLES).shape == (49, 40) and not served.requests


def test_a_download_goes_on_for_as_long_as_it_gets_further(served):
    served.cuts = [1000, 0, 1000, 0, 1000, 0]
    FRONT_END.download()
    assert served.starts == [0, 1000, 1000, 2000, 2000, 3000, 3000]
    assert downloaded() == served.files[WEIGHTS]


def test_a_download_that_gave_up_is_resumed(served, messages, monkeypatch):
    monkeypatch.setattr(hub, "_MB", 1000)
    served.cuts = [PART, 0, 0]
    with pytest.raises(InputError, match="Check the network.*goes on where it stopped"):
        FRONT_END.download()
    FRONT_END.download()
    assert (served.starts[-1], downloaded()) == (PART, served.files[WEIGHTS])
    assert "of which 100 are here already" in messages.text


def test_a_download_that_was_killed_is_resumed(served):
    served.flowing.clear()
    program = f"from cribless.features import hub; hub.fetched({NAME!r}, {COMMIT!r}, {WEIGHTS!r})"
    with subprocess.Popen([sys.executable, "-c", program]) as process:
        try:
            wait_for_a_part()
        finally:
            process.kill()
    kept = partial_size()
    served.flowing.set()
    FRONT_END.download()
    assert (served.starts, downloaded()) == ([0, kept], served.files[WEIGHTS])


def test_a_server_that_ignores_ranges_is_read_from_the_start(served):
    served.cuts, served.takes_ranges = [PART], False
    FRONT_END.download()
    assert downloaded() == served.files[WEIGHTS]


def test_jobs_that_start_at_once_download_it_once(served):
    served.flowing.clear()
    with ThreadPoolExecutor(3) as pool:
        jobs = [pool.submit(FRONT_END.download) for _ in range(3)]
        wait_for_a_part()
        time.sleep(0.5)  # The others reach the lock.
        served.flowing.set()
    assert [job.result() for job in jobs] == [None] * 3
    assert (served.starts, downloaded()) == ([0], served.files[WEIGHTS])


def test_a_file_with_the_wrong_checksum_is_not_kept(served):
    served.tag = "0" * 64
    with pytest.raises(InputError, match="wrong checksum.*Run the command again"):
        FRONT_END.download()
    assert not partial_size() and not (hub.folder_of(NAME, COMMIT) / WEIGHTS).exists()


@pytest.mark.parametrize("is_damaged", [False, True])
def test_deleting_a_snapshot_brings_a_file_again_only_if_it_is_damaged(served, is_damaged):
    path = hub.fetched(NAME, COMMIT, WEIGHTS)
    if is_damaged:
        path.write_bytes(bytes(path.stat().st_size))
    shutil.rmtree(path.parent)
    FRONT_END.download()
    assert (len(served.starts), downloaded()) == (1 + is_damaged, served.files[WEIGHTS])


def test_a_deleted_blob_is_brought_again(served):
    hub.fetched(NAME, COMMIT, WEIGHTS).resolve().unlink()
    FRONT_END.download()
    assert downloaded() == served.files[WEIGHTS]


def fails_with(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_file_system_needs_neither_links_nor_locks(served, monkeypatch):
    monkeypatch.setattr(Path, "symlink_to", fails_with(errno.EPERM))
    monkeypatch.setattr(hub.fcntl, "flock", fails_with(errno.ENOLCK))
    FRONT_END.download()
    assert downloaded() == served.files[WEIGHTS]


def test_no_network_is_explained(served):
    served.stop()
    with pytest.raises(InputError, match="Cannot download the encoder 'eva/tiny'.*Check the network"):
        FRONT_END.extractor()


def test_offline_mode_is_explained(served, monkeypatch):
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    with pytest.raises(InputError, match="HF_HUB_OFFLINE is set. Unset it"):
        FRONT_END.download()
    assert not served.requests


@pytest.mark.parametrize("name", ["eva/other", "eva/../../tiny"])
def test_a_wrong_name_is_explained(served, name):
    with pytest.raises(InputError, match="no such model.*Check the name"):
        replace(FRONT_END, encoder=name).download()


def test_a_disk_without_room_is_found_before_the_download(served, monkeypatch):
    usage = shutil.disk_usage(ROOT)._replace(free=PART)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="no room. Free some space"):
        FRONT_END.download()
    assert not served.starts


def test_a_disk_that_fills_is_explained(served, monkeypatch):
    monkeypatch.setattr(os, "fsync", fails_with(errno.ENOSPC))
    with pytest.raises(InputError, match="No space left on device. Free some space"):
        FRONT_END.download()


def test_a_cache_that_cannot_be_written_is_explained(served):
    write(Path(constants.HF_HUB_CACHE), "A file.")
    with pytest.raises(InputError, match="Set HF_HUB_CACHE to a folder in which you can write"):
        FRONT_END.download()


def test_a_tag_that_is_a_path_is_refused(served):
    served.tag = "../../../outside"
    with pytest.raises(InputError, match="not the hub's"):
        FRONT_END.download()


@pytest.mark.parametrize("revision", ["..", "../../../outside", "/outside", f"{COMMIT}/..", f"{COMMIT}\n", 7])
def test_a_stored_revision_cannot_be_a_path(tmp_path, revision):
    write(
        tmp_path / "frontend.json",
        json.dumps(asdict(FRONT_END) | {"format_version": 2, "revision": revision}),
    )
    with pytest.raises(InputError, match="frontend.json is neither a commit nor a digest"):
        FrontEnd.load(tmp_path)


def test_files_outside_the_cache_are_not_taken_for_a_commit(served, conformer):
    with pytest.raises(InputError, match="is no commit"):
        replace(FRONT_END, revision=str(conformer[1])).extractor()
    assert not served.requests


def test_a_terminal_shows_a_bar(served, monkeypatch):
    terminal = io.StringIO()
    monkeypatch.setattr(sys, "stderr", terminal)
    terminal.isatty = lambda: True
    monkeypatch.setattr(hub, "_QUIET_SECONDS", 0)
    FRONT_END.download()
    assert f"{NAME}:   0%|" in terminal.getvalue()


def test_a_step_shows_the_download_in_its_own_log_and_not_in_a_jobs(served, messages, monkeypatch, tmp_path):
    monkeypatch.setattr(hub, "_LINE_SECONDS", 0)
    write_wav(tmp_path / "audio/a.wav", SAMPLES)
    make_data_dir(find_clips(tmp_path / "audio"), tmp_path / "data", vad=False)
    FRONT_END.save(tmp_path / "model")
    before_jobs, run_each = [], Jobs.run_each
    monkeypatch.setattr(
        Jobs, "run_each", lambda *given: (before_jobs.extend(served.requests), run_each(*given))
    )
    make_features(tmp_path / "data", tmp_path / "feats", like=tmp_path / "model", jobs=Jobs(nj=1))
    assert f"Downloading {NAME}: 100% of" in messages.text
    assert before_jobs == served.requests
