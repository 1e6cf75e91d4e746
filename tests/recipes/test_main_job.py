"""All the stages, on a made-up language. The phone recogniser is trained on another one first."""

import fcntl
import resource
import shutil
from pathlib import PurePosixPath
from types import SimpleNamespace

import numpy as np
import pympi
import pytest
import pywrapfst as fst
from correcting import in_editor, retype, saved, tab_to
from helpers import (
    CONSONANTS,
    RATE,
    ROOT,
    VOWELS,
    Language,
    oracle_rate,
    refusal,
    run,
    tone,
    write,
    write_wav,
)
from killing import killed_at
from listening import press, serving, wait_until
from selenium.webdriver import Keys
from tiny import PHONES, record

from cribless.acoustic.model import AcousticModel
from cribless.crowd.misperception import Misperception
from cribless.data.datadir import read_data_dir
from cribless.data.scoring import score
from cribless.decipher.key import Key
from cribless.decoding.ctm import read_ctm
from cribless.decoding.lang import read_fst
from cribless.decoding.supervision import Supervision
from cribless.lm.mixture import Mixture
from cribless.report.results import read_results
from cribless.spotting.index import open_index
from cribless.text.textfile import read_table, read_transcripts, write_transcripts

THEIRS = dict(zip(VOWELS + CONSONANTS, "bcdfghjpqvw", strict=True))  # How a listener writes each letter.


@pytest.fixture(scope="module")
def job(tmp_path_factory, universal):
    home, language = tmp_path_factory.mktemp("a user's $HOME; č"), Language(1)
    truth = record(language, home / "my audio", 120)
    write_wav(home / "my audio/silent 1.wav", np.zeros(RATE))
    write(home / "my audio/notes.pdf", "%PDF")
    write(
        home / "book.txt", " ".join(" ".join(words).capitalize() + "." for words in language.sentences(1500))
    )
    write(home / "tiny.conf", "vad=false\nnj=1\nrounds=6\nrestarts=12\nbigraphemes=true\n")
    work = home / "the $work; dir"
    write(work / "notes.txt", "mine")

    inputs = ["--audio", "my audio", "--text", "book.txt", "--work-dir", work.name, "--universal", universal]
    command = [ROOT / "run.sh", *inputs, "--config", "tiny.conf"]

    def again(*options, **keywords):
        return run(*command, *options, cwd=home, **keywords)

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    full = again(check=False, preexec_fn=fill_disk)
    assert full.returncode == 1 and "feats.1.ark: File too large" in full.stderr, full.stderr
    check = again("--stop-stage", 3, "--nj", 3, "--cmd", "utils/run.py --max-jobs-run 2").stderr
    assert (work / "exp/universal/decode_train/text").exists() and not (work / "lm").exists()
    killed_at([*command, "--stage", 4], work, "exp/sst1/log/train.log", cwd=home)
    said = check + again("--stage", 4).stderr
    return SimpleNamespace(
        home=home, work=work, language=language, truth=truth, again=again, universal=universal, said=said
    )


def modified(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_the_transcripts_are_right_and_no_file_is_dropped_silently(job):
    found = read_transcripts(job.work / "out/text")
    assert found.keys() == {*job.truth, "silent%201"} and found["silent%201"] == []
    assert score(job.truth, found, "CER").rate < 10
    assert read_table(job.work / "out/skipped").keys() == {"silent%201", "notes"}
    timed = {
        name: [token.text for token in tokens] for name, tokens in read_ctm(job.work / "out/ctm").items()
    }
    assert timed == {name: words for name, words in found.items() if words}
    assert (job.work / "notes.txt").read_text() == "mine"


def test_the_default_encoders_settings_reach_the_model(job, tmp_path):
    settings = ["--letter-order", 10, "--final-models", 2, "--bigraphemes", "false", "--rounds", 2]
    job.again(*settings, "--work-dir", tmp_path / "work")
    assert score(job.truth, read_transcripts(tmp_path / "work/out/text"), "CER").rate < 10
    assert (tmp_path / "work/model/letters.npz").exists() and not (job.work / "model/letters.npz").exists()
    final, other, student = (
        AcousticModel.load(tmp_path / "work/exp" / name).network.project.weight
        for name in ("final", "final2", "sst2")
    )
    assert 0 < (final - other).norm() < 0.7 * (student - other).norm()  # Averaging halves the distance.


def test_the_check_comes_before_training_and_the_verdict_after(job):
    check, rest = job.said.split("Stage 2", 1)
    for fact in ("recordings: 121", "11 letters: a e i k l m n s t ř ů", "notes: not readable", "Time:  "):
        assert fact in check
    assert "Yes, decipherment took." in rest and (job.work / "out/verdict").read_text().startswith("Yes")
    assert "\r" not in job.said


def test_search_finds_the_long_words_with_the_decoders_alternatives(job):
    wanted = {(word, name) for name, words in job.truth.items() for word in words if len(word) >= 5}
    done = run("steps/search.sh", job.work / "out", *{word for word, _ in wanted})
    found = {tuple(line.split("\t")[:2]) for line in done.stdout.splitlines()[1:]}
    assert len(found & wanted) > 0.9 * len(found | wanted) and "near spellings alone" not in done.stderr


def test_a_moved_model_times_the_words_of_a_long_recording(job, tmp_path):
    words = sum(job.language.sentences(25), [])
    samples, starts = job.language.speak(words)
    assert len(samples) > 40 * RATE
    write_wav(tmp_path / "audio/story.wav", samples)
    sources = (job.work / name for name in ("model/decode.conf", "exp/graph", "exp/final"))
    run("local/export_model.py", "--pack-from", 0, *sources, tmp_path / "packed")
    shutil.move(tmp_path / "packed", tmp_path / "moved")
    run("local/unpack_graph.py", tmp_path / "moved", tmp_path / "unpacked")
    assert fst.equal(*map(read_fst, (tmp_path / "unpacked", job.work / "exp/graph/HCLG.fst")), delta=0)
    assert not (tmp_path / "moved/HCLG.fst").exists()
    run("steps/transcribe.sh", "--vad", "false", "moved", "audio", "out", cwd=tmp_path)
    assert score({"story": words}, read_transcripts(tmp_path / "out/text"), "CER").rate < 10
    tokens = read_ctm(tmp_path / "out/ctm")["story"]
    timed = [
        any(t.text == w and abs(t.start - s) < 0.12 for t in tokens)
        for w, s in zip(words, starts, strict=True)
    ]
    assert np.mean(timed) > 0.7
    rivals = open_index(tmp_path / "out").alternatives
    assert np.mean([np.abs(rivals.start / 100 - token.start).min() < 0.05 for token in tokens]) > 0.9


def test_the_first_labels_are_lattices_and_the_last_units_have_context(job):
    lattices = Supervision.load(job.work / "exp/seed/decode_train")
    best = read_transcripts(job.work / "exp/seed/decode_train/text")
    assert (
        lattices.acceptors.keys() == job.truth.keys() and oracle_rate(best, lattices, whole_words=True) == 0
    )
    assert oracle_rate(job.truth, lattices, whole_words=True) < score(job.truth, best).rate
    first, final = (AcousticModel.load(job.work / name) for name in ("exp/sst1", "model"))
    assert first.tree is None and final.network.shape.outputs > first.network.shape.outputs


def test_self_training_stops_once_its_labels_settle(job):
    assert (job.work / "exp/sst2").exists() and not (job.work / "exp/sst6").exists()


def test_a_kaldi_data_directory_serves_as_audio_and_its_text_is_not_copied(job, tmp_path):
    words = sum(job.language.sentences(25), [])
    write_wav(tmp_path / "wavs/long.wav", job.language.speak(words)[0])
    for name, line in {"wav.scp": "r wavs/long.wav", "utt2spk": "r anna", "text": "r secret"}.items():
        write(tmp_path / "data/all" / name, line)
    run("steps/transcribe.sh", "--vad", "false", job.work / "model", tmp_path / "data/all", tmp_path / "out")
    assert score({"r": words}, read_transcripts(tmp_path / "out/text"), "CER").rate < 10
    assert not any(read_transcripts(tmp_path / "out/.work/data/text").values())


def test_held_out_speech_is_scored_by_every_system(job):
    truth = record(job.language, job.home / "held out", 10)
    write_transcripts(job.home / "truth", truth)
    run("local/prepare_audio.py", "--vad", "false", job.home / "held out", job.home / "data")
    run("steps/make_features.sh", "--like", job.universal, job.home / "data", job.work / "feats/test")
    run("egs/decipher/local/decode_systems.sh", "--nj", 1, job.universal, job.work, "test")
    table, systems = job.home / "results.tsv", ("decipher", "sst1", "sst2", "final")
    for system in systems:
        row = ["--row", system, "test", job.home / "truth", job.work / f"exp/{system}/decode_test/text"]
        run("local/write_results.py", *["--append"] * table.exists(), "--metrics", "CER", *row, table)
    results = read_results(table)
    assert list(results) == [(system, "test", "CER") for system in systems] and max(results.values()) < 20


def test_a_folder_of_silence_gets_empty_transcripts(job, tmp_path):
    write_wav(tmp_path / "audio/quiet.wav", np.zeros(RATE))
    run("steps/transcribe.sh", job.work / "model", tmp_path / "audio", tmp_path / "out")
    assert (tmp_path / "out/text").read_text() == "quiet\n"


def test_the_same_command_redoes_nothing(job):
    before = modified(job.work)
    job.again()
    assert modified(job.work) == before


def test_a_second_run_in_the_work_directory_stops(job):
    with (job.work / ".lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = job.again(check=False)
    assert done.returncode == 1 and "another run is using" in done.stderr


def test_untouched_output_as_transcripts_trains_nothing(job):
    before = modified(job.work / "exp")
    assert "no correction to train on" in job.again("--transcripts", job.work / "out").stderr
    assert modified(job.work / "exp") == before


def test_a_few_corrections_only_tune_the_model_and_bring_their_words(job):
    def rounds():
        return [modified(job.work / name) for name in ("lm", "exp/decipher", "exp/sst1", "exp/sst2")]

    # One of the last, since the next test corrects those again and holds the first ones out.
    name = max(reversed(job.truth), key=lambda name: len(job.truth[name]))
    said, before = ["".join(job.truth[name][:2]), *job.truth[name][2:]], rounds()
    write_transcripts(job.home / "few", {name: said})
    assert "only tune the last run's model" in job.again("--transcripts", "few").stderr
    assert rounds() == before and said[0] in read_table(job.work / "model/words.txt")
    weights = [
        (job.work / f"{own}/network.safetensors").read_bytes() for own in ("model", "exp/late", "exp/final")
    ]
    assert weights[0] == weights[1] != weights[2]
    found = read_transcripts(job.work / "out/text")
    assert found[name] == said and score(job.truth, found, "CER").rate < 10
    assert "0 computed" in (job.work / "feats_merged_late/train/log/features.1.log").read_text()
    job.again("--transcripts", "few", "--tune-share", 0, "--stop-stage", 1)
    assert (job.work / "data/taught/text").exists() and not (job.work / "data/taught/late").exists()


def test_corrections_are_trained_on_and_kept(job, browser):
    """The user spells two letters the other way round, in all but ten of the recordings.

    The most doubtful are corrected in the report, by keyboard, and the rest in ELAN.
    """
    out, swap = job.work / "out", str.maketrans("ks", "sk")
    spelt = {name: " ".join(words).translate(swap).split() for name, words in job.truth.items()}
    browser.get((out / "report.html").as_uri())
    tab_to(browser, "Start correcting")
    press(browser, Keys.ENTER)
    typed = []
    while len(typed) < 8:
        name, text = in_editor(browser)
        typed += [name] * (text.split() != spelt[name])
        retype(browser, " ".join(spelt[name]), Keys.ENTER)
    saved(browser, out)
    changed = [name for name in spelt if spelt[name] != job.truth[name] and name not in typed]
    held, edited = changed[:10], {}
    for name in changed[10:]:
        path = out / f"elan/{name}.eaf"
        eaf = pympi.Eaf(path)
        ((start, end, _),) = eaf.get_annotation_data_for_tier("utterances")
        eaf.remove_all_annotations_from_tier("utterances")
        eaf.add_annotation("utterances", start, end, " ".join(spelt[name]))
        eaf.to_file(path)
        edited[name] = path.read_bytes()
    options = ["--transcripts", out, "--rounds", 2, "--bigraphemes", "false"]
    assert f"utterances: {len(edited) + len(typed)}. Still as a machine" in job.again(*options).stderr
    labels = read_transcripts(job.work / "data/merged/corrected")
    assert all(labels[name] == spelt[name] for name in typed)
    assert edited == {name: (out / f"elan/{name}.eaf").read_bytes() for name in edited}
    status = pympi.Eaf(out / f"elan-2/{changed[-1]}.eaf").get_annotation_data_for_tier("status")
    found = read_transcripts(out / "text")
    assert status[0][2].startswith("corrected") and all(found[name] == spelt[name] for name in labels)
    errors = [score({name: truth[name] for name in held}, found, "CER").rate for truth in (spelt, job.truth)]
    assert errors[0] < errors[1] / 2, "the model has learned the user's spelling"
    before = modified(job.work / "exp")
    job.again(*options)
    assert modified(job.work / "exp") == before


def test_new_text_redoes_only_what_depends_on_it(job):
    features, book = modified(job.work / "feats"), job.home / "book.txt"
    word = "".join(job.language.words[:3])
    write(book, f"{book.read_text()} {word}.")
    job.again("--stop-stage", 4)
    assert word in read_table(job.work / "lm/lang/words.txt") and modified(job.work / "feats") == features


@pytest.mark.parametrize(
    ("audio", "text", "options", "message"),
    [
        ({}, 2000, [], "holds no audio files"),
        ({"a.wav": None}, 2000, [], "can be read as audio"),
        ({"a.wav": 5}, 2000, ["--vad", "false"], "0.1 minutes of usable audio"),
        ({"a.wav": 5}, 0, [], "holds no words"),
        ({"a.wav": 5}, 20, [], "has 20 words"),
        ({"a.wav": 5}, 2000, ["--word-counts", "absent"], "Cannot read"),
        ({"a.wav": 5}, 2000, ["--audio", "absent"], "there is no folder"),
        ({"a.wav": 5}, 2000, ["--work-dir", "audio/w"], "is inside the audio"),
        ({"a.wav": 5}, 2000, ["--cmd", "absent.pl"], "cannot run"),
        ({"a.wav": 5}, 2000, ["--lm", "absent"], "there is no file"),
        ({"a.wav": 5}, 2000, ["--lm", "text", "--word-counts", "text"], "only one of them"),
        ({"a.wav": 5}, 2000, ["--lexicon", "absent"], "words and their phones"),
        ({"a.wav": 5}, 2000, ["--init", "letters"], "none or spelling"),
        ({"a.wav": 5}, 2000, ["--listeners", "absent"], "a table of answers"),
        ({"a.wav": 5}, 2000, ["--transcripts", "absent"], "after --transcripts"),
        ({"a.wav": 5}, 2000, ["--transcripts", "."], "the run's own labels"),
        ({"a.wav": 5}, 2000, ["--max-words", 1999], "over 1999 words"),
        ({"a.wav": 5}, 2000, ["--nj", 0], "at least 1"),
        ({"a.wav": 5}, 2000, ["--stages", 2], "--stages is not an option"),
    ],
)
def test_bad_input_is_refused_before_any_long_stage(tmp_path, audio, text, options, message):
    (tmp_path / "audio").mkdir()
    for name, seconds in audio.items():
        write_wav(tmp_path / "audio" / name, tone(seconds)) if seconds else write(
            tmp_path / "audio" / name, "text"
        )
    write(tmp_path / "text", "word " * text)
    said = refusal("run.sh", "--audio", "audio", "--text", "text", "--work-dir", "w", *options, cwd=tmp_path)
    assert message in said and said.count("error:") == 1 and "Stage 2" not in said


def misheard(words, random):
    """The answer of a listener who has other letters, and mishears a fifth of the sounds."""
    return " ".join(
        "".join(THEIRS[c if random.random() < 0.8 else random.choice(list(THEIRS))] for c in word)
        for word in words
    )


def check_the_answers_were_used(work):
    learned = Misperception.load(work / "exp/final_listeners")
    written = {
        u: learned.letters[row[:, 0].argmax()] for u, row in zip(learned.phones, learned.table, strict=True)
    }
    assert sum(written[letter] == THEIRS[letter] for letter in THEIRS) >= 9
    alone, helped = (read_transcripts(work / f"exp/universal/decode_{n}/text") for n in ("alone", "train"))
    assert alone != helped


@pytest.mark.whole
def test_answers_typed_in_the_page_reach_the_model(job, browser):
    """Each utterance is one clip."""
    random = np.random.default_rng(0)
    collected, table, work = (job.home / name for name in ("collected", "answers.tsv", "with listeners"))
    with serving(job.home, "0", "--seconds", "30", "--vad", "false", audio="my audio") as address:
        said = {
            clip.name: job.truth[clip.recording] for clip in read_data_dir(collected / "clips").utterances
        }
        browser.get(address[0])
        wait_until(browser, "document.activeElement.id == 'listener'")
        press(browser, "ann", Keys.ENTER)
        for done in range(40):
            wait_until(browser, f"count.textContent.endsWith(': {done}')")
            words = said[PurePosixPath(browser.execute_script("return player.src")).stem]
            press(browser, misheard(words, random), Keys.ENTER)
        wait_until(browser, "count.textContent.endsWith(': 40')")
    run("local/export_answers.py", collected, table)
    rows = table.read_text().splitlines()
    write(table, "\n".join([*rows, rows[-1], "elsewhere\tbob\tbcd", f"{min(said)}\tbob\t"]))

    options = ["--listeners", table, "--work-dir", work, "--rounds", 2, "--bigraphemes", "false"]
    assert "same length" in job.again(*options, "--clip-seconds", 0.5, check=False).stderr
    log = job.again(*options, "--clip-seconds", 30).stderr
    assert "Merged 40 answers" in log and "40 clips have one listener" in log
    assert all(f"({reason} in left_out.tsv)" in log for reason in ("duplicate", "unknown clip", "empty"))
    assert score(job.truth, read_transcripts(work / "out/text"), "CER").rate < 10
    check_the_answers_were_used(work)


def fill_in(asked, words, phones):
    sound = dict(zip(VOWELS + CONSONANTS, phones, strict=True))
    write(asked, "".join(f"{word};{' '.join(map(sound.get, word))}\r\n" for word in words))


@pytest.fixture(scope="module")
def aided(job):
    """One run with a filled-in list of forty words, a second text, and a listener's answers."""
    asked, other, work = (job.home / name for name in ("asked.csv", "an $other; text", "aided"))
    listed = write(job.home / "list", "\n".join(job.language.words))
    run("local/select_words.py", "--num-words", 40, listed, asked)
    fill_in(asked, words := asked.read_text().split(), PHONES)
    topic = Language(1, words=160)  # The same language, on another subject.
    topic.words, topic.odds = topic.words[80:], topic.odds[:80]
    write(other, "\n".join(map(" ".join, topic.sentences(1500))))
    options = ["--lexicon", asked, "--text", other, "--work-dir", work, "--bigraphemes", "false"]
    random = np.random.default_rng(0)
    answers = [f"{name}\tann\t{misheard(said, random)}" for name, said in list(job.truth.items())[:40]]
    heard = ["--listeners", write(job.home / "heard.tsv", "\n".join(answers))]
    said = job.again(*options, *heard, "--rounds", 2, "--restarts", 1).stderr
    assert score(job.truth, read_transcripts(work / "out/text"), "CER").rate < 10
    return SimpleNamespace(work=work, said=said, options=options, asked=asked, words=words)


def test_answers_for_whole_utterances_reach_the_model(aided):
    assert "Merged 40 answers" in aided.said
    check_the_answers_were_used(aided.work)


def test_a_filled_in_list_of_forty_words_reaches_the_model_and_a_wrong_one_is_overruled(job, aided):
    work = aided.work
    assert "11 of the text's 11 letters start" in aided.said
    # A random start can solve this cipher too, so either may win.
    assert "The given start is" in (work / "exp/decipher/log/decipher.log").read_text()
    start = Key.load(work / "exp/start")
    likeliest = start.channel.lexical.argmax(axis=1)
    assert "".join(start.phones[likeliest[start.letters.index(c)]] for c in VOWELS + CONSONANTS) == PHONES
    fill_in(aided.asked, aided.words, PHONES[::-1])
    job.again(*aided.options, "--stop-stage", 5)
    assert "start is overruled" in (work / "exp/decipher/log/decipher.log").read_text()
    assert score(job.truth, read_transcripts(work / "exp/seed/decode_train/text"), "CER").rate < 20


def test_of_two_texts_the_fitting_one_gets_the_weight(aided):
    work, said = aided.work, aided.said
    mixture = Mixture.load(work / "lm_tuned/word")
    assert mixture.sources == ["1-book.txt", "2-an_other_text"] and mixture.weights[0] > 0.8
    assert (work / "model/HCLG.fst").read_bytes() == (work / "exp/graph_tuned/HCLG.fst").read_bytes()
    page = (work / "out/report.html").read_text()
    assert mixture.shares() in page and "Expect a word error of about" in page and "word error" in said
    slots = [line.split() for line in (work / "lm_tuned/decode/networks").read_text().splitlines()]
    name = slots[0][0]
    rivals = {
        (float(s[1]), float(s[2])): dict(zip(s[3::2], s[4::2], strict=True)) for s in slots if s[0] == name
    }
    for token in read_ctm(work / "lm_tuned/decode/ctm")[name]:
        posterior = rivals[token.start, round(token.end - token.start, 2)][token.text]
        assert float(posterior) == pytest.approx(token.confidence, abs=0.15)
