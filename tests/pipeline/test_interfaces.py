"""The main job through each of its doors: Python, the command with no bash, run.sh, and the stages' steps."""

import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest
import tiny
from helpers import ROOT, Language, interruptible, refusal, run, write, write_wav
from killing import is_alive

import cribless
from cribless.data.scoring import score
from cribless.decoding.ctm import read_ctm
from cribless.pipeline.stages import STAGES
from cribless.text.textfile import read_transcripts


@pytest.fixture(scope="module")
def trained(undisturbed, universal, tmp_path_factory):
    home, work, events = undisturbed.work.parent, tmp_path_factory.mktemp("api") / "work", []
    before, children = dict(os.environ), set(psutil.Process().children())
    options = {"universal": universal, "vad": False, "nj": 2, "rounds": 2, "restarts": 20}
    model = cribless.train(home / "audio", [str(home / "text")], work, progress=events.append, **options)
    left = set(psutil.Process().children()) - children
    return model, events, left, dict(os.environ).items() - before.items()


def test_python_trains_the_model_that_run_sh_does_and_leaves_nothing_running(undisturbed, trained):
    model, _, left, variables = trained
    assert tiny.results(model.folder.parent) == undisturbed.results
    assert not left and not [name for name, _ in variables if name.startswith(("CRIBLESS", "OMP_NUM"))]


def test_the_callback_hears_of_each_stage_and_step(trained):
    events = trained[1]
    ends = [(event.stage, event.title, event.done) for event in events if not event.step]
    assert ends == [(number, title, done) for number, (title, _) in STAGES.items() for done in (0, 1)]
    training = [event.done for event in events if event.step == "train (exp/final)"]
    assert training[0] == 0 and training[-1] == 1 and isinstance(events[0], cribless.Event)


def test_python_transcribes_aligns_and_searches(trained, tmp_path):
    model, language = trained[0], Language(1)
    said = sum(language.sentences(3), [])
    samples, starts = language.speak(said)
    audio = write_wav(tmp_path / "audio/a.wav", samples)
    found = cribless.transcribe(model, audio.parent, tmp_path / "out", vad=False, nj=1)
    assert score({"a": said}, {"a": [word.text for word in found["a"]]}, "CER").rate < 15
    for one, other in zip(found["a"], model.transcribe(audio, vad=False), strict=True):
        assert vars(one) == pytest.approx(vars(other), abs=0.01)  # A ctm rounds the posteriors.
    word = max(found["a"], key=lambda word: len(word.text))
    hits = cribless.search(tmp_path / "out", word.text)
    assert any(hit.recording == "a" and abs(hit.start - word.start) < 0.05 for hit in hits)
    text = write(tmp_path / "a.txt", " ".join(said).upper())
    (timed,) = cribless.align(model.folder, audio, text, tmp_path / "aligned", vad=False).values()
    assert [word.text for word in timed] == text.read_text().split()
    assert [word.start for word in timed] == pytest.approx(starts, abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"round": 2}, "round is not an option"),
        ({"rounds": "x"}, "whole number"),
        ({"stop_stage": 1}, "stage 7"),
    ],
)
def test_python_refuses_a_wrong_option_before_it_writes(tmp_path, options, message):
    with pytest.raises(cribless.InputError, match=message):
        cribless.train(tmp_path, tmp_path, tmp_path / "work", **options)
    assert not list(tmp_path.iterdir())


def test_the_commands_need_no_bash(undisturbed, tmp_path):
    """No program at all is on PATH."""

    def command(*words):
        main = [sys.executable, "-P", "-c", "from cribless.cli import main; main()"]
        return run(*main, *words, env=os.environ | {"PATH": str(tmp_path / "none")}, cwd=tmp_path)

    command("run", *undisturbed.options, "--work-dir", "work")
    assert tiny.results(tmp_path / "work") == undisturbed.results
    audio = undisturbed.work.parent / "audio/speaker0/0.wav"
    command("transcribe", "--vad", "false", "work/model", audio, "out")
    (words,) = read_transcripts(tmp_path / "out/text").values()
    command(
        "align", "--vad", "false", "work/model", audio, write(tmp_path / "0.txt", " ".join(words)), "timed"
    )
    assert [token.text for token in read_ctm(tmp_path / "timed/ctm")["0"]] == words
    assert f"{words[0]}\t0\t" in command("search", "out", words[0]).stdout


def test_run_sh_names_the_stages_as_python_does():
    listed = re.findall(r'^stage (\d) "(.*?)"', (ROOT / "run.sh").read_text(), re.MULTILINE)
    assert listed == [(str(number), title) for number, (title, _) in STAGES.items()]


def edited(tmp_path, old, new):
    """A user's own run.sh."""
    (tmp_path / "utils").symlink_to(ROOT / "utils")
    for name in ("path.sh", "cmd.sh", "conf", "models"):
        (tmp_path / name).symlink_to(ROOT / name)
    write(tmp_path / ".python", sys.executable)
    (script := write(tmp_path / "run.sh", (ROOT / "run.sh").read_text().replace(old, new))).chmod(0o755)
    return script


def test_a_command_of_ones_own_runs_between_two_stages(undisturbed, tmp_path):
    own = 'if wanted 1; then cat "$work_dir/data/check.txt"; fi; if wanted 2; then echo two; fi\nstage 2 '
    options = [*undisturbed.options, "--work-dir", tmp_path / "a b", "--stop-stage", 1]
    printed = run(edited(tmp_path, "stage 2 ", own), *options).stdout
    assert printed == (tmp_path / "a b/data/check.txt").read_text() and printed.startswith("Speech:")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_to_run_sh_alone_ends_all_its_processes(undisturbed, tmp_path, number):
    command = [ROOT / "run.sh", *map(str, undisturbed.options), "--work-dir", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=interruptible) as recipe:
        while not list(tmp_path.glob("feats/train/log/*")) and recipe.poll() is None:
            time.sleep(0.01)
        family = psutil.Process(recipe.pid).children(recursive=True)
        recipe.send_signal(number)
        said = recipe.stderr.read()  # It ends only when every process that has it open has.
    assert recipe.returncode in (128 + number, -number) and "Traceback" not in said and "Stage 5" not in said
    assert family and not any(map(is_alive, psutil.wait_procs(family, 5)[1]))


def test_the_stages_steps_follow_a_description_written_by_hand(undisturbed, universal, tmp_path):
    home = undisturbed.work.parent
    assert "inputs.conf is missing" in refusal("steps/prepare_inputs.sh", tmp_path)
    lines = f"audio='{home}/audio'\ntext=('{home}/text')\ninit=spelling\nvad=false\nuniversal='{universal}'\n"
    write(tmp_path / "data/inputs.conf", lines)
    for step in ("prepare_inputs", "prepare_features", "recognise_phones"):
        run(f"steps/{step}.sh", "--nj", 1, tmp_path)
    phones = "exp/universal/decode_train/text"
    assert (tmp_path / phones).read_text() == (undisturbed.work / phones).read_text()
    assert (tmp_path / "data/inputs.conf").read_text() == lines and not (tmp_path / "lm").exists()
