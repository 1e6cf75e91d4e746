"""The main job at a tiny size, on the made-up language."""

import fcntl
import os
from types import SimpleNamespace

from helpers import CONSONANTS, ROOT, VOWELS, Language, run, write, write_wav

from cribless.text.textfile import write_transcripts
from cribless.text.words import spell

PHONES = "QWERTYUIOPA"
RESULTS = ("out/text", "out/ctm", "model/network.safetensors")


def record(language, folder, count):
    sentences = {f"speaker{i % 2}/{i}": words for i, words in enumerate(language.sentences(count))}
    for name, words in sentences.items():
        write_wav(folder / f"{name}.wav", language.speak(words)[0])
    return sentences


def made_once(tmp_path_factory, name, make):
    """A folder that `make` has filled, in whichever test process came first."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "made").exists():
            make(folder)
            write(folder / "made", "")
    return folder


def train_universal(work):
    # The phones' names say nothing of the letters, so only decipherment can link them.
    phone = dict(zip(VOWELS + CONSONANTS, PHONES, strict=True))
    sentences = record(Language(7, words=300), work / "audio", 120)
    write_transcripts(
        work / "text", {name: [phone.get(u, u) for u in spell(s)] for name, s in sentences.items()}
    )
    run("local/prepare_audio.py", "--vad", "false", work / "audio", work / "data")
    run("steps/make_features.sh", "--encoder", "mfcc", work / "data", work / "feats")
    run("local/make_supervision.py", work / "text", work / "labels")
    size = ["--nj", 1, "--layers", 2, "--width", 64, "--bottleneck", 16]
    run("steps/train.sh", *size, "--learning-rate", 0.005, work / "feats", work / "labels", work / "exp")
    run("steps/make_graph.sh", "--tokens", "units", work / "exp", work / "graph")
    config = ROOT / "egs/universal/conf/decode.conf"
    run("local/export_model.py", config, work / "graph", work / "exp", work / "model")


def undisturbed_run(tmp_path_factory, universal):
    """The options of a run but for its work directory, and what it gives with the local runner."""

    def options(home):
        inputs = ["--audio", home / "audio", "--text", home / "text", "--universal", universal]
        return [*inputs, "--vad", "false", "--nj", 2, "--rounds", 2, "--restarts", 20]

    def make(home):
        language = Language(1)
        record(language, home / "audio", 70)
        write(home / "text", "\n".join(map(" ".join, language.sentences(600))))
        run("run.sh", *options(home), "--work-dir", home / "work")

    home = made_once(tmp_path_factory, "undisturbed", make)
    assert len((home / "work/out/ctm").read_text().splitlines()) > 200
    return SimpleNamespace(options=options(home), results=results(home / "work"), work=home / "work")


def results(work):
    return {name: (work / name).read_bytes() for name in RESULTS}
