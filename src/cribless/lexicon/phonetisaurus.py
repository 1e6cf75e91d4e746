"""Phonetisaurus's programs: the aligner, the compiler of joint n-grams, and the decoder.

They reserve some characters and cut words at each code point. So they see only stand-ins, one code point for
each letter and each phone.
"""

import importlib.util
import os
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cribless.errors import InputError, missing_module
from cribless.lm.arpa import UNK, write_arpa
from cribless.lm.kneser_ney import estimate

Labels = Sequence[int]
Graphone = tuple[int, tuple[int, ...]]  # A letter, and the phones that it stands for.
_FIRST = 0x4E00
_SKIP = "_"
_BEAM = 500


def require(name: str = "align") -> tuple[str, dict[str, str]]:
    """A program's path and environment. It is the wheel's, or on other processors the one on PATH."""
    package, program = importlib.util.find_spec("phonetisaurus"), f"phonetisaurus-{name}"
    home = Path(package.origin).parent if package and package.origin else None
    path, environment = shutil.which(program), dict(os.environ)
    if home and (bundled := home / "bin" / platform.machine() / program).exists():
        path, environment["LD_LIBRARY_PATH"] = str(bundled), str(home / "lib" / platform.machine())
    if not path:
        if not home and (platform.system(), platform.machine()) == ("Linux", "x86_64"):
            raise InputError(missing_module("phonetisaurus"))
        raise InputError(f"{program} is missing. Build Phonetisaurus, and put its programs on PATH.")
    return path, environment


def _run(name: str, **options: object) -> str:
    path, environment = require(name)
    command = [path, *(f"--{option}={value}" for option, value in options.items())]
    done = subprocess.run(command, capture_output=True, env=environment, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            f"{Path(path).name} failed with code {done.returncode} ({said}). Check the disk's space."
        )
    return done.stdout.decode()


def _written(labels: Labels, between: str = "") -> str:
    return between.join(chr(_FIRST + label) for label in labels)


def _read(written: str) -> tuple[int, ...]:
    return tuple(ord(c) - _FIRST for c in written if ord(c) >= _FIRST)


def align(pairs: Sequence[tuple[Labels, Labels]]) -> list[list[Graphone]]:
    """By EM. A graphone has one letter, so that a model can say each letter that it has seen, anywhere."""
    with tempfile.TemporaryDirectory() as scratch:
        given, found = Path(scratch, "lexicon"), Path(scratch, "corpus")
        given.write_bytes("".join(f"{_written(w)}\t{_written(p, ' ')}\n" for w, p in pairs).encode())
        _run("align", input=given, ofile=found, seq1_max=1, seq2_max=2, seq1_del="false", grow="true")
        lines = found.read_bytes().decode().splitlines()
    return [
        [(labels[0], labels[1:]) for labels in map(_read, line.split())] for line in lines if line.strip()
    ]


def compile_model(alignments: Sequence[Sequence[Graphone]], order: int) -> bytes:
    """The joint n-gram as a transducer. It is our own Kneser-Ney, which copes with a handful of words."""
    sentences = [[f"{_written([g])}}}{_written(p, '|') or _SKIP}" for g, p in word] for word in alignments]
    model = estimate(sentences, min(order, max(map(len, sentences)) + 2))
    del model.log_probs[0][UNK,]
    with tempfile.TemporaryDirectory() as scratch:
        arpa, compiled = Path(scratch, "arpa"), Path(scratch, "fst")
        write_arpa(arpa, model)
        _run("arpa2wfst", lm=arpa, ofile=compiled)
        return compiled.read_bytes()


def decode(model: bytes, words: Sequence[Labels], nbest: int) -> list[list[tuple[int, ...]]]:
    """Each word's likeliest pronunciations, best first. A word may get none."""
    found: dict[str, list[tuple[int, ...]]] = {_written(word): [] for word in words}
    with tempfile.TemporaryDirectory() as scratch:
        compiled, listed = Path(scratch, "fst"), Path(scratch, "words")
        compiled.write_bytes(model)
        listed.write_bytes("".join(f"{word}\n" for word in found if word).encode())
        lines = _run("g2pfst", model=compiled, wordlist=listed, nbest=nbest, beam=_BEAM).splitlines()
    for word, _, said in (line.split("\t") for line in lines):
        if (phones := _read(said)) and phones not in found[word]:
            found[word].append(phones)
    return [found[_written(word)] for word in words]
