"""cribless replaces and deletes only what it wrote itself."""

import json
import os
import random
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import write

from cribless import ownership
from cribless.errors import InputError
from cribless.files import Edits, visible_files, write_lines
from cribless.jobs.stamp import mark_finished, mark_unfinished


class Killed(BaseException):
    pass


def write_until_killed(monkeypatch, path, content, edits, renames):
    """Write a file, but stop at the rename that follows so many others."""
    replace, left = Path.replace, iter(range(renames))

    def counted(source, target):
        if next(left, None) is None:
            raise Killed
        return replace(source, target)

    with monkeypatch.context() as patch, suppress(Killed):
        patch.setattr(Path, "replace", counted)
        write_lines(path, [content], edits)


@pytest.mark.parametrize("seed", range(20))
def test_a_persons_content_is_never_lost_and_our_own_is_never_refused(seed, tmp_path, monkeypatch):
    choose, persons = random.Random(seed), {}
    for turn in range(80):
        path = tmp_path / choose.choice(["text", "text-2", "inner/text"])
        act = choose.choice(["write", "write", "kill", "kill", "edit", "delete", "remove", "remove all"])
        content, edits = f"ours {choose.randrange(3)}", choose.choice([Edits.STOP, Edits.STEP_ASIDE])
        target = tmp_path / "inner" if act == "remove all" else path
        try:
            if act == "edit":
                persons[path] = write(path, f"theirs {turn}").read_text()
            elif act == "delete":
                path.unlink(missing_ok=True)
                persons.pop(path, None)
            elif act == "kill":
                write_until_killed(monkeypatch, path, content, edits, choose.randrange(2))
            elif act == "write":
                write_lines(path, [content], edits)
                assert path in persons or path.read_text() == f"{content}\n"
            else:
                ownership.remove(target)
                assert not target.exists()
        except InputError:
            assert any(theirs.is_relative_to(target) for theirs in persons)
        assert {theirs: theirs.read_text() for theirs in persons} == persons


def test_an_edited_file_stays_and_its_new_version_gets_a_number(tmp_path):
    write_lines(path := tmp_path / "decode.conf", ["first"])
    write(path, "edited")
    write_lines(path, ["first"])
    assert visible_files(tmp_path) == [path]
    write_lines(path, ["second"], Edits.STEP_ASIDE)
    assert (path.read_text(), (tmp_path / "decode-2.conf").read_text()) == ("edited", "second\n")


def test_a_correction_of_one_letter_in_a_large_text_is_seen(tmp_path, monkeypatch):
    monkeypatch.setattr(ownership, "_DIGESTED_BYTES", 4)
    write_lines(path := tmp_path / "text", ["a wrung word"])
    write(path, "a wrong word\n")
    with pytest.raises(InputError, match="text has changed"):
        write_lines(path, ["something else"])


@pytest.mark.parametrize("version", [1, 2])
def test_a_users_files_in_an_output_folder_stay_theirs_when_its_step_runs_again(version, tmp_path):
    own = [write(tmp_path / name, "mine") for name in ("notes", "audio/text")]
    write(tmp_path / ownership.LEDGER, json.dumps({"format_version": version, "files": {}}, indent=1))
    stamp = {"format_version": version, "inputs": "digest", "outputs": ["notes", "audio/text"]}
    write(tmp_path / ownership.STAMP, json.dumps(stamp, indent=1))
    mark_unfinished(tmp_path)
    mark_finished(tmp_path, "another digest")
    assert not (tmp_path / "audio" / ownership.NOTES).exists()
    for path in own:
        with pytest.raises(InputError, match="is in the way"):
            write_lines(path, ["ours"])


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_text_that_a_release_without_notes_wrote_is_replaced_unless_it_changed_later(is_edited, tmp_path):
    for name in ("wav.scp", "skipped", "damaged", "text"):
        os.utime(write(tmp_path / name, "old"), (0, 1000 + 60 * (is_edited and name == "text")))
    with suppress(InputError):
        write_lines(tmp_path / "text", ["new"])
    assert (tmp_path / "text").read_text() == ("old" if is_edited else "new\n")
