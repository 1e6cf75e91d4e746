"""Remembering large files' digests."""

import hashlib
import os

import pytest

from cribless.jobs import digests


@pytest.fixture
def reads(tmp_path, monkeypatch):
    """The files that were read. Every file counts as large."""
    read, usual = [], digests.file_digest
    monkeypatch.setenv("CRIBLESS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(digests, "_WORTH_KEEPING", 0)
    monkeypatch.setattr(digests, "file_digest", lambda path: read.append(path) or usual(path))
    return read


def check(path):
    assert digests.remembered_digest(path) == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_file_is_read_again_only_when_it_changes_even_if_its_time_is_put_back(tmp_path, reads, monkeypatch):
    monkeypatch.setattr("cribless.files._SETTLED_NANOSECONDS", -(10**9))
    path = tmp_path / "features"
    path.write_bytes(b"one")
    before = path.stat()
    check(path)
    check(path)
    assert len(reads) == 1
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_bytes(b"two")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    check(path)
    for note in (tmp_path / "cache").glob("*/*/*"):
        note.write_bytes(note.read_bytes()[:-5])
    check(path)
    assert len(reads) == 3


def test_a_file_that_was_just_written_is_not_remembered(tmp_path, reads, monkeypatch):
    monkeypatch.setattr("cribless.files._SETTLED_NANOSECONDS", 10**12)
    (path := tmp_path / "features").write_bytes(b"one")
    check(path)
    check(path)
    assert len(reads) == 2
