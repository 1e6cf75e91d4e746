"""The package as pip installs it, far from the clone. Its dependencies are borrowed, to save downloads."""

import os
import shutil
import subprocess
import sys
import sysconfig

from helpers import ROOT, TINY_MODEL, Language, refusal, run, speech, write, write_wav

from cribless.data.scoring import score
from cribless.text.textfile import read_transcripts

PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]


def call(*command, **options):
    subprocess.run(list(map(str, command)), check=True, **options)


def install(origin, tmp_path):
    """The command, and the options with which to run it."""
    source, env = tmp_path / "source", tmp_path / "env"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "work", "dist", "__pycache__"))
    outside = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "CRIBLESS_ROOT")}
    outside["PATH"] = os.pathsep.join(p for p in os.environ["PATH"].split(os.pathsep) if str(ROOT) not in p)
    if origin == "wheel":
        call(sys.executable, *PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        for command in ("init -q", "add -A", "-c user.name=a -c user.email=a@example.org commit -qm all"):
            call("git", *command.split(), cwd=source)
        package = f"git+{source.as_uri()}"
    call(sys.executable, "-m", "venv", "--without-pip", env)
    call(sys.executable, *PIP, "--python", env / "bin/python", "install", "--no-deps", package, env=outside)
    write(next(env.glob("lib/*/site-packages")) / "borrowed.pth", sysconfig.get_path("purelib"))
    shutil.rmtree(source)
    (tmp_path / "home").mkdir()
    return env / "bin/cribless", {"cwd": tmp_path / "home", "env": outside}


def test_from_git_the_same_files_are_installed(tmp_path):
    command, options = install("git", tmp_path)
    run(command, "init", "mine", **options)
    for folder in ("conf", "egs", "local", "models", "steps"):
        for path in (path for path in (ROOT / folder).rglob("*") if path.is_file()):
            copy = options["cwd"] / "mine" / path.relative_to(ROOT)
            assert "__pycache__" in path.parts or copy.read_bytes() == path.read_bytes()
    assert "cribless run --audio" in run(command, "run", "--help", **options).stdout


def test_run_transcribe_and_init(tmp_path):
    command, options = install("wheel", tmp_path)
    home, language = options["cwd"], Language(1)
    words = sum(language.sentences(8), [])
    write_wav(home / "new/a.wav", language.speak(words)[0])
    run(command, "transcribe", "--vad", "false", TINY_MODEL, "new", "out", **options)
    assert score({"a": words}, read_transcripts(home / "out/text"), "CER").rate < 10
    assert "<audio" in (home / "out/report.html").read_text()

    for number in range(60):  # One sound, so that the encoder runs once.
        write_wav(home / f"audio/{number}.wav", speech())
    write(home / "book.txt", "\n".join(map(" ".join, language.sentences(300))))
    inputs = ["--audio", "audio", "--text", "book.txt", "--work-dir", "work", "--nj", 1]
    inputs += ["--config", "conf/fast.conf"]
    run(command, "run", *inputs, "--stop-stage", 3, **options)
    assert len(read_transcripts(home / "work/exp/universal/decode_train/text")["0"]) > 15
    assert refusal(command, "run", "--audi", "x", **options).startswith("cribless run: error: --audi is not")
    assert "cribless run --audio" in run(command, "run", "--help", **options).stdout

    run(command, "init", "mine", **options)
    recipe = home / "mine/run.sh"
    write(recipe, recipe.read_text().replace('1 "data"', '1 "my own"'))
    assert "Stage 1: my own" in run(recipe, *inputs, "--stop-stage", 1, **options).stderr
    assert (
        "overwrites nothing" in refusal(command, "init", "mine", **options) and "my own" in recipe.read_text()
    )
