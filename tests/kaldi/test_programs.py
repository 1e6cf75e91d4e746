"""Finding, installing and running Kaldi. Scripts stand in for its programs and for conda."""

import os
import shutil
import subprocess

import pytest
from helpers import ROOT, refusal, run, write

from cribless import doctor
from cribless.errors import InputError
from cribless.kaldi import programs


def script(path, body=""):
    write(path, f"#!/bin/sh\n{body}\n").chmod(0o755)
    return path


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine with neither Kaldi nor conda. Its PATH has only the few programs that the scripts need."""
    (tmp_path / "bin").mkdir()
    needed = "bash cat chmod cksum dirname head ls mkdir rm sed sleep tail uname"
    for name in needed.split():
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    for name in ("KALDI_ROOT", "MAMBA_EXE", "CONDA_EXE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "it's data"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return tmp_path


def in_shell(name):
    command = ["bash", "-euc", '. "$0/path.sh" && . "$0/path.sh" && command -v "$1"', ROOT, name]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def test_without_kaldi_one_message_gives_the_cure(bare, monkeypatch):
    with pytest.raises(InputError, match="Run utils/install_kaldi.sh, or set KALDI_ROOT"):
        programs.run(["lattice-copy"])
    assert "not found" in doctor._kaldi() and in_shell("python3")
    monkeypatch.setenv("KALDI_ROOT", str(bare / "typo"))
    with pytest.raises(InputError, match="KALDI_ROOT is .*typo"):
        programs.require()
    assert "typo" in doctor._kaldi() and in_shell("python3")


@pytest.mark.parametrize("layout", [("bin", "bin"), ("src/latbin", "tools/openfst/bin")])
def test_both_layouts_are_found_and_shadow_nothing(bare, monkeypatch, layout):
    root = bare / "my kaldi"
    files = [
        script(root / folder / name) for folder, name in zip(layout, ("lattice-copy", "fstinfo"), strict=True)
    ]
    shadows = [script(root / layout[0] / name) for name in ("python3", "sed")]
    monkeypatch.setenv("KALDI_ROOT", str(root))
    assert all(programs.find(file.name) == file and in_shell(file.name) == str(file) for file in files)
    assert all(in_shell(file.name) not in ("", str(file)) for file in shadows)
    with pytest.raises(InputError, match="lacks kws-search"):
        programs.require("fstinfo", "kws-search")


def test_the_installer_uses_conda_forge_once_and_recovers_from_a_failure(bare):
    assert "needs micromamba, mamba or conda" in refusal("utils/install_kaldi.sh")
    makes = f'echo "$@" >>"{bare}/asked"; mkdir -p "$4/bin"; cat "{bare}/program" >"$4/bin/lattice-copy"'
    script(bare / "program")
    script(bare / "bin/conda", f'{makes}; chmod +x "$4/bin/lattice-copy"; test -e "{bare}/online"')
    assert "conda failed" in refusal("utils/install_kaldi.sh") and not programs.find()
    write(bare / "online", "")
    for options in ([], [], ["--cuda", "true"]):
        run("utils/install_kaldi.sh", *options)
    asked = [line.partition("--override-channels ")[2] for line in (bare / "asked").read_text().splitlines()]
    assert asked == [f"-c conda-forge kaldi=5.5.*={build}*" for build in ("cpu", "cpu", "cuda")]
    assert str(programs.find()) == in_shell("lattice-copy") == f"{programs.installed_root()}/bin/lattice-copy"
    own = script(bare / "bin/lattice-copy")
    assert programs.find() == own and in_shell("lattice-copy") == str(own)
    assert "did not make it" in refusal("utils/install_kaldi.sh", "--prefix", bare / "bin")


def test_a_pipeline_tells_of_the_program_at_fault_and_leaves_none_running(bare):
    script(bare / "bin/lattice-copy", "exec cat")
    script(
        bare / "bin/fails", "echo 'ERROR (fails[5.5]:main():a.cc:1) Bad tree.' >&2; echo trace >&2; exit 1"
    )
    script(bare / "bin/waits", f'echo $$ >"{bare}/pid"; exec sleep 60')
    assert programs.run(["lattice-copy"], ["lattice-copy"], stdin=[b"ab"] * 10**5) == b"ab" * 10**5
    with pytest.raises(InputError, match="^Kaldi's fails failed: Bad tree. Put"):
        programs.run(["lattice-copy"], ["fails"], ["lattice-copy"], stdin=bytes(10**7))

    def interrupted():
        while not (bare / "pid").exists() or not (bare / "pid").read_text():
            yield b""
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        programs.run(["waits"], stdin=interrupted())
    with pytest.raises(ProcessLookupError):
        os.kill(int((bare / "pid").read_text()), 0)


@pytest.mark.parametrize("name", ["plain", "a b ", "it's $(x);.gz", "a|", "a:12", "a[0:1]", 'ሰ,"x'])
def test_kaldi_reads_and_writes_a_file_of_any_name(kaldi, tmp_path, name):
    kaldi.run(["copy-int-vector", "ark:-", f"ark:{kaldi.writing(tmp_path / name)}"], stdin=b"u 1 2\n")
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert kaldi.run(["copy-int-vector", f"ark:{kaldi.reading(tmp_path / name)}", "ark,t:-"]) == b"u 1 2 \n"


def test_the_doctor_gives_kaldis_version(kaldi):
    assert doctor._kaldi().startswith("5.")
