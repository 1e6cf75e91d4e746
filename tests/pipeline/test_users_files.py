"""A user's own files and edits survive every step, and nothing of theirs is imported."""

import re
from fnmatch import fnmatchcase

import pytest
from helpers import ROOT, TINY_MODEL, Language, refusal, run, tone, write, write_wav

import cribless
from cribless.errors import InputError
from cribless.files import visible_files
from cribless.jobs.launch import Jobs
from cribless.jobs.options import given_by, keywords
from cribless.pipeline import stages
from cribless.pipeline.shell import read_options
from cribless.pipeline.workdir import LAYOUT
from cribless.steps.decipherment import decipher
from cribless.steps.decoding import decode, export_model
from cribless.steps.features import make_features
from cribless.steps.inputs import prepare_audio
from cribless.steps.language_models import train_lm
from cribless.steps.listeners import merge_transcripts

JOBS = Jobs(nj=1)


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """Inputs for stage 1, and a short recording with its data directory and features."""
    home, language = tmp_path_factory.mktemp("given"), Language(1)
    write_wav(home / "audio/long.wav", tone(125))
    write(home / "text", "\n".join(map(" ".join, language.sentences(300))))
    write(home / "phones", "story Q W E R\n")
    write(home / "answers.tsv", "clip\tlistener\ttext\nstory\tanna\tkala\n")
    write_wav(home / "story.wav", language.speak(language.sentences(1)[0])[0])
    prepare_audio([home / "story.wav"], home / "data", vad=False, jobs=JOBS)
    make_features(home / "data", home / "feats", like=TINY_MODEL, jobs=JOBS)
    return home


def stage_1(given, *more):
    words = [
        "--audio",
        given / "audio",
        "--text",
        given / "text",
        "--universal",
        TINY_MODEL,
        "--work-dir",
        ".",
    ]
    return list(map(str, [*words, "--vad", "false", "--init", "none", "--nj", 1, "--stop-stage", 1, *more]))


def run_stage_1(given, *more):
    stages.run(read_options("run", stage_1(given, *more)))


def contents(folder):
    return {path: path.read_bytes() for path in visible_files(folder)}


@pytest.mark.parametrize(
    "name",
    [
        "data/train/text",
        "data/train/wav.scp",
        "data/text/parts/x",
        "data/text/text",
        "lm/word/lm.arpa.gz",
        "lm/lang/G.fst",
        "model/model.json",
        "model/decode.conf",
        "model",
        "data",
        "exp",
        "feats",
        "lm",
        "out",
    ],
)
def test_the_main_job_stops_at_a_users_file_before_it_writes(name, given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path / name, "mine\n")
    before = set(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=f"{path} is in the way"):
        run_stage_1(given)
    assert set(tmp_path.rglob("*")) == before and path.read_text() == "mine\n"


def test_other_files_of_a_users_stay_and_stop_nothing(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("notes", "data/train/notes", "data/dev/text", "data/text/notes", "lm/mine.arpa", "out/text"):
        write(tmp_path / name, "mine\n")
    before = contents(tmp_path)
    run_stage_1(given)
    run_stage_1(given, "--max-hours", 5, "--max-words", 100_000)
    assert before.items() < contents(tmp_path).items()


def test_the_layout_covers_every_file_of_a_finished_run(undisturbed):
    def is_covered(file):
        places = [names for pattern, names in LAYOUT.items() if file.parent in undisturbed.work.glob(pattern)]
        return any(fnmatchcase(file.name, name) for names in places for name in names)

    files = visible_files(undisturbed.work)
    own = [file for file in files if not {"out", "log"} & set(file.relative_to(undisturbed.work).parts)]
    assert len(own) > 100
    assert [file for file in own if not is_covered(file)] == []


def call(step, *places, **options):
    step(*places, **keywords(step, given_by(step, options)))


STEPS = {
    "prepare_audio": lambda given, out: prepare_audio([given / "story.wav"], out, vad=False, jobs=JOBS),
    "make_features": lambda given, out: make_features(given / "data", out, like=TINY_MODEL, jobs=JOBS),
    "decode": lambda given, out: decode(TINY_MODEL, TINY_MODEL, given / "feats", out, jobs=JOBS),
    "train_lm": lambda given, out: train_lm(given / "text", out),
    "decipher": lambda given, out: call(decipher, given / "phones", given / "text", out),
    "merge_transcripts": lambda given, out: merge_transcripts(given / "answers.tsv", out),
}


@pytest.mark.parametrize(
    ("step", "name"),
    [
        *((step, "text") for step in STEPS if step != "train_lm"),
        ("prepare_audio", "wav.scp"),
        ("make_features", "feats.scp"),
        ("decode", "ctm"),
        ("train_lm", "lm.arpa.gz"),
    ],
)
def test_a_step_stops_at_a_users_file_before_it_writes(step, name, given, tmp_path):
    path = write(tmp_path / name, "story mine\n")
    with pytest.raises(InputError, match=f"{path} is in the way"):
        STEPS[step](given, tmp_path)
    assert contents(tmp_path) == {path: b"story mine\n"}


def test_an_export_for_kaldi_stops_at_a_users_file(given, tmp_path):
    path = write(tmp_path / "text", "story mine\n")
    assert f"{path} is in the way" in refusal("steps/export_kaldi_data.sh", given / "data", tmp_path)
    assert contents(tmp_path) == {path: b"story mine\n"}


def test_a_filled_in_list_of_words_is_not_chosen_again(tmp_path):
    words, chosen = (
        write(tmp_path / "words", "kala\nmise\ntune\n"),
        write(tmp_path / "chosen", "kala k a l a\n"),
    )
    assert str(chosen) in refusal("local/select_words.py", "--num-words", 2, words, chosen)
    assert chosen.read_text() == "kala k a l a\n"


@pytest.mark.parametrize("step", ["prepare_audio", "make_features", "decode"])
def test_a_corrected_text_stays_when_its_step_runs_again(step, given, tmp_path):
    STEPS[step](given, tmp_path)
    write(tmp_path / "text", "story as I heard it\n")
    STEPS[step](given, tmp_path)
    assert (tmp_path / "text").read_text() == "story as I heard it\n"


def test_a_corrected_text_stays_beside_the_new_one_of_other_audio(given, tmp_path):
    STEPS["prepare_audio"](given, tmp_path)
    path = write(tmp_path / "text", "story as I heard it\n")
    prepare_audio([given / "audio"], tmp_path, vad=False, jobs=JOBS)
    assert (tmp_path / "text-2").read_text().startswith("long")
    assert path.read_text() == "story as I heard it\n"


@pytest.mark.parametrize("beam", [14, 15])
def test_edited_search_options_stay_when_a_model_is_exported_again(beam, tmp_path):
    config, model = write(tmp_path / "decode.conf", "--beam=14\n"), tmp_path / "model"
    export_model(config, TINY_MODEL, TINY_MODEL, model)
    write(model / "decode.conf", "--beam=9\n")
    export_model(write(config, f"--beam={beam}\n"), TINY_MODEL, TINY_MODEL, model)
    assert (model / "decode.conf").read_text() == "--beam=9\n"
    assert cribless.load_model(model).folder == model


def test_nothing_is_imported_from_the_current_folder(given, tmp_path):
    for name in ("numpy", "json", "cribless", "pickle", "venv", "pip", "importlib", "sitecustomize"):
        write(tmp_path / f"{name}.py", f"open({str(tmp_path / 'imported')!r}, 'w')\n")
    write_wav(tmp_path / "short.wav", tone(1))
    run("run.sh", "--help", cwd=tmp_path)
    run("run.sh", *stage_1(given, "--audio", "short.wav", "--nj", 2), cwd=tmp_path)
    run(
        "steps/make_features.sh",
        "--encoder",
        "mfcc",
        "--cmd",
        "run.py --mem 1G",
        given / "data",
        "f",
        cwd=tmp_path,
    )
    run("steps/export_kaldi_data.sh", given / "data", "kaldi", cwd=tmp_path)
    assert not (tmp_path / "imported").exists()


def test_the_installer_keeps_the_current_folder_off_pythons_path():
    calls = re.findall(r'(?:python"|"\$1") (-\S*)', (ROOT / "utils/install.sh").read_text())
    assert len(calls) > 4 and set(calls) <= {"-P", "-I"}
