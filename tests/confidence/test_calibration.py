import json
import shutil
from dataclasses import asdict, replace

import numpy as np
import pytest
from helpers import ROOT, TINY_MODEL, Language, refusal, run, write, write_wav
from sklearn.metrics import log_loss

import cribless
from cribless.acoustic.model_folder import write_bundle
from cribless.confidence.calibration import Calibration, Marked, learn, normalised_cross_entropy
from cribless.confidence.ranking import rank
from cribless.confidence.tuning import direction, line_search, step_bounds
from cribless.decoding.ctm import Token, write_ctm
from cribless.errors import InputError
from cribless.text.orthography import Orthography

SAME = Calibration([0, 1], [0, 1], 1.0, 0.0)


def too_sure(seed, words=6000, power=2):
    random = np.random.default_rng(seed)
    posteriors = random.beta(2, 1, words)
    right = random.random(words) < posteriors**power
    return Marked(posteriors, right, 110 * (1 - right.mean()))


@pytest.mark.parametrize("seed", range(4))
def test_the_map_is_monotone_and_finds_the_true_chances(seed):
    found, new = learn({"a": [too_sure(seed)]}), too_sure(seed + 10)
    grid = np.linspace(0, 1, 101)
    assert (np.diff(found(grid)) >= 0).all() and found(grid[30:95]) == pytest.approx(
        grid[30:95] ** 2, abs=0.07
    )
    raw, mapped = (normalised_cross_entropy(c, new.right) for c in (new.posteriors, found(new.posteriors)))
    guess = np.full(len(new.right), new.right.mean())
    assert (
        raw
        < mapped
        == pytest.approx(1 - log_loss(new.right, found(new.posteriors)) / log_loss(new.right, guess))
    )
    rate, low, high = found.error_rate(found(new.posteriors))
    assert rate == pytest.approx(new.error_rate, abs=2.5) and 1 < high - low < 5


def test_the_range_allows_for_languages_that_differ():
    sets = {"a": [too_sure(0, power=1)], "b": [too_sure(1, power=3)]}
    assert learn(sets).miss == pytest.approx(sets["b"][0].error_rate - sets["a"][0].error_rate, abs=2)


def test_words_are_marked_and_deletions_count():
    tokens = {
        "u": [Token(word, 0, 1, 0.5) for word in ["a", "x", "c", "y"]],
        "other": [Token("a", 0, 1, 1.0)],
    }
    marked = Marked.of({"u": ["a", "b", "c"], "v": ["d"]}, tokens)
    assert marked.right.tolist() == [True, False, True, False] and marked.error_rate == 75


def said(confidences):
    return {f"u{n}": [Token("word", 0, 1, c) for c in row] for n, row in enumerate(confidences)}


def test_ranking_tells_a_real_gain_from_chance_and_from_deleting():
    random = np.random.default_rng(0)
    base = random.uniform(0.2, 0.9, (80, 8))
    noise = random.normal(0, 0.03, base.shape)
    systems = {
        "deletes": [row[row > 0.5] for row in base],
        "base": base,
        "better": base + 0.02,
        "as good": base + 0.02 + noise - noise.mean() - 0.0005,
        "silent": [],
    }
    found = {s.system: s for s in rank({name: (said(rows), SAME) for name, rows in systems.items()})}
    assert list(found) == ["better", "as good", "base", "deletes", "silent"]
    assert [s.is_beaten for s in found.values()] == [False, False, True, True, True]
    assert found["deletes"].mean > found["better"].mean + 0.1
    assert np.diff(found["as good"].behind)[0] == pytest.approx(
        2 * 1.96 * 0.03 / np.sqrt(base.size), rel=0.25
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_line_search_stays_a_distribution_and_nears_the_top(seed):
    top, start = np.random.default_rng(seed).dirichlet(np.full(5, 3), 2)
    for raised in range(5):
        for step in step_bounds(start, way := direction(5, raised)):
            assert (start + step * way).min() == pytest.approx(0) and (
                start + step * way
            ).sum() == pytest.approx(1)
    assert line_search(lambda weights: -((weights - top) ** 2).sum(), start) == pytest.approx(top, abs=0.03)


def test_a_model_uses_the_map_that_is_learned_into_it(tmp_path):
    model = shutil.copytree(TINY_MODEL, tmp_path / "model")
    write_ctm(tmp_path / "ctm", said(np.full((100, 4), 0.9)))
    write(tmp_path / "ref", "".join(f"u{n} word a b c\n" for n in range(100)))
    run("local/learn_calibration.py", "--set", "mine", tmp_path / "ref", tmp_path / "ctm", model)
    words = cribless.load_model(model).transcribe(
        Language(1).speak(Language(1).words[:5])[0], 16000, vad=False
    )
    assert words and all(word.confidence == pytest.approx(0.25, abs=0.01) for word in words)
    stored = json.loads((model / "calibration.json").read_text())
    write(model / "calibration.json", json.dumps(stored | {"confidences": "high"}))
    with pytest.raises(InputError, match="calibration.json is damaged"):
        cribless.load_model(model)
    write(tmp_path / "ctm", "u1 1 0 1 word\n")
    assert "--confidences true" in refusal(
        "local/learn_calibration.py", "--set", "g", tmp_path / "ref", tmp_path / "ctm", model
    )


def test_models_are_ranked_on_untranscribed_audio(tmp_path):
    language = Language(1)
    for number, words in enumerate(language.sentences(15)):
        write_wav(tmp_path / f"audio/{number}.wav", language.speak(words)[0])
    terse = shutil.copytree(TINY_MODEL, tmp_path / "=terse one")
    write(terse / "decode.conf", "--deletion-penalty=-12\n")
    done = run(
        "steps/rank_models.sh",
        "--vad",
        "false",
        "--nj",
        1,
        "audio",
        terse.name,
        TINY_MODEL,
        "out",
        cwd=tmp_path,
    )
    _, best, other = (tmp_path / "out/ranking.tsv").read_text().splitlines()
    assert best.startswith(str(TINY_MODEL)) and other.startswith("'=terse one")
    assert "significantly lower; it writes fewer letters" in done.stdout
    assert "is a model" in refusal("steps/rank_models.sh", "audio", terse, terse, terse, cwd=tmp_path)


def test_a_users_map_is_set_aside_when_the_network_changes(tmp_path):
    model = tmp_path / "model"
    files = {name: write(tmp_path / name, "first") for name in ("network.safetensors", "model.json")}
    write_bundle(files, model)
    for number in 1, 2:
        SAME.save(model)
        write_bundle(files, model)
        assert replace(Calibration.of_model(model), characters=None) == SAME
        kept = (model / "calibration.json").read_text()
        write(files["network.safetensors"], f"retrained {number}")
        write_bundle(files, model)
        assert Calibration.of_model(model) == Calibration.shipped()
        assert (model / f"calibration-old-{number}.json").read_text() == kept


def test_characters_are_marked_without_their_spaces(tmp_path):
    write_ctm(tmp_path / "ctm", {"u": [Token("ab", 0, 1, 0.9), Token("cxe", 1, 2, 0.2)]})
    marked = Marked.read(write(tmp_path / "ref", "u abc def\n"), tmp_path / "ctm", in_characters=True)
    assert marked.posteriors.tolist() == [0.9, 0.9, 0.2, 0.2, 0.2]
    assert marked.right.tolist() == [True, True, True, False, True]
    assert marked.error_rate == pytest.approx(100 * 2 / 6)


def test_a_character_estimate_weighs_each_word_by_its_length():
    words, both = [Token("a" * 9, 0, 1, 1.0), Token("b", 1, 2, 0.0)], replace(SAME, characters=SAME)
    assert [both.estimate(words, in_characters)[0] for in_characters in (False, True)] == [50, 10]


def test_a_map_of_characters_is_learned_from_phrases_that_are_never_right(tmp_path):
    random, truth = np.random.default_rng(0), "abcdefghijklmnopqrst"

    def phrase(posterior):
        wrong = random.random(len(truth)) < (1 - posterior) / 2
        return [Token("".join(np.where(wrong, "_", list(truth)))[:-1] + "_", 0, 1, posterior)]

    write_ctm(tmp_path / "ctm", {f"u{n}": phrase(p) for n, p in enumerate(random.random(300))})
    write(tmp_path / "ref", "".join(f"u{n} {truth}\n" for n in range(300)))
    run("local/learn_calibration.py", "--set", "mine", tmp_path / "ref", tmp_path / "ctm", tmp_path / "map")
    learned = Calibration.load(tmp_path / "map")
    found = [learned.estimate(phrase(posterior), True)[0] for posterior in (0.2, 0.8)]
    assert found == pytest.approx([5 + 95 * 0.4, 5 + 95 * 0.1], abs=5)


def test_a_map_of_format_1_opens_and_takes_the_shipped_one_for_characters(tmp_path):
    fields = {"posteriors": [0, 1], "confidences": [0, 1], "errors_per_doubt": 1, "miss": 0}
    write(tmp_path / "calibration.json", json.dumps({"format_version": 1, **fields}))
    assert Calibration.of_model(tmp_path) == replace(SAME, characters=Calibration.shipped().characters)


@pytest.mark.parametrize("characters", [3, {}, {"posteriors": [0, 1]}])
def test_a_damaged_map_of_characters_is_refused(tmp_path, characters):
    write(
        tmp_path / "calibration.json",
        json.dumps(asdict(SAME) | {"format_version": 2, "characters": characters}),
    )
    with pytest.raises(InputError, match="is damaged"):
        Calibration.load(tmp_path)


@pytest.mark.parametrize("audio", ["new", "training"])
@pytest.mark.parametrize(
    ("model", "maps"), [("w2v-bert-16", "w2v-bert"), ("multilingual", ""), ("universal", "")]
)
def test_the_shipped_map_follows_the_encoder(monkeypatch, model, maps, audio):
    folder = ROOT / "src/cribless/confidence/maps" / maps / audio
    assert Calibration.load(folder).characters
    monkeypatch.setattr(Calibration, "load", lambda path: path)
    assert Calibration.shipped(ROOT / "models" / model, audio == "training") == folder


def test_a_script_without_spaces_is_ranked_with_character_errors(tmp_path):
    write_ctm(tmp_path / "ctm", said(np.full((20, 4), 0.9)))
    Orthography(spaces="none").save(tmp_path)
    replace(SAME, characters=replace(SAME, errors_per_doubt=2.0)).save(tmp_path)
    table = run("local/rank_systems.py", "--system", "a", tmp_path / "ctm", tmp_path, tmp_path / "out").stdout
    assert "estimated CER" in table and " 20 [" in table
