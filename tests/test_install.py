"""What utils/install.sh checks and chooses, with stand-ins for the system, pip and PyTorch's index."""

import http.server
import os
import shutil
import socket
import subprocess
import sys
import threading
from functools import partial

import pytest
from helpers import ROOT, write


def program(path, body):
    write(path, f"#!/bin/sh\n{body}\n").chmod(0o755)


@pytest.fixture
def install(tmp_path):
    """Runs the script. Its environment gets a bare Python, whose pip only notes its arguments."""
    program(
        tmp_path / "bare",
        f'case "$*" in "-P -m pip install"*) echo "$*" >>"{tmp_path}/pip";; '
        f'"-P -m "*) ;; *) exec "{sys.executable}" -I -S "$@";; esac',
    )

    def run(system="Linux x86_64", version=(3, 12), gpu=False, index="none"):
        name, machine = system.split()
        program(tmp_path / "bin/uname", f'if [ "$1" = -s ]; then echo {name}; else echo {machine}; fi')
        program(tmp_path / "bin/nvidia-smi", f"exit {int(not gpu)}")
        program(
            tmp_path / "bin/python3",
            f'[ "$1 $2" != "-I -c" ] || exec "{sys.executable}" '
            f'-c "import sys; sys.version_info = {version}; $3"\n'
            f'mkdir -p "$4/bin" && cp "{tmp_path}/bare" "$4/bin/python"',
        )
        for tool in ("cat", "cksum", "cp", "dirname", "mkdir", "tail"):
            (tmp_path / "bin" / tool).unlink(missing_ok=True)
            (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
        environment = {
            "PATH": str(tmp_path / "bin"),
            "CRIBLESS_ENV": str(tmp_path / "env"),
            "CRIBLESS_TORCH_INDEX": index,
        }
        command = [shutil.which("bash"), ROOT / "utils/install.sh"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        return done, (tmp_path / "pip").read_text().splitlines() if (tmp_path / "pip").exists() else []

    return run


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"system": "Darwin arm64"}, "conda env create"),
        ({"system": "Linux aarch64"}, "conda env create"),
        ({"system": "MINGW64_NT-10.0 x86_64"}, "wsl --install"),
        ({"version": (3, 10)}, "from 3.11 to 3.14"),
        ({"version": (3, 15)}, "from 3.11 to 3.14"),
    ],
)
def test_a_system_without_wheels_gets_its_cure_before_anything_is_installed(tmp_path, install, options, cure):
    done, calls = install(**options)
    assert done.returncode == 1 and cure in done.stderr and len(done.stderr.splitlines()) == 1
    assert not calls and not (tmp_path / "env").exists()


@pytest.fixture
def index(tmp_path):
    (tmp_path / "index/torch").mkdir(parents=True)
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "index")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.skipif(os.path.exists("/dev/nvidiactl"), reason="This machine has a GPU.")  # noqa: PTH110
@pytest.mark.parametrize("gpu", [False, True])
def test_only_a_machine_with_no_gpu_takes_the_small_pytorch(install, index, gpu):
    done, (*first, last) = install(gpu=gpu, index=index)
    assert done.returncode == 0 and " -e " in last and index not in last
    assert [f"--index-url {index} torch" in call for call in first] == ([] if gpu else [True])


def test_an_index_that_never_answers_is_passed_over(install):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done, calls = install(index=f"http://127.0.0.1:{silent.getsockname()[1]}")
    assert done.returncode == 0 and len(calls) == 1 and "index-url" not in calls[0]


@pytest.mark.parametrize("script", ["run.sh", "egs/field/run.sh"])
@pytest.mark.parametrize(("version", "code"), [("3 2", 1), ("4 3", 1), ("4 4", 0), ("5 0", 0)])
def test_an_old_bash_is_refused_and_help_needs_no_environment(tmp_path, script, version, code):
    (tmp_path / "src").symlink_to(ROOT / "src")
    for name in (script, "utils/parse_options.sh", "utils/python.sh"):
        write(tmp_path / name, (ROOT / name).read_text().replace("BASH_VERSINFO", "PRETENDED"))
    program(tmp_path / "bin/python3", f'exec "{sys.executable}" -S "$@"')  # It has only the standard library.
    command = [
        "bash",
        "-c",
        f'PATH={tmp_path}/bin:$PATH PRETENDED=({version}); . "$0" --help',
        tmp_path / script,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == code and ("4.4 or later" in done.stderr) == bool(code)
