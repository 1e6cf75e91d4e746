"""Each recipe's paper.conf, on small corpora in the published layouts, with flags that shrink its sizes."""

import re
from functools import cache

import layouts
import pytest
from helpers import ROOT, TINY_MODEL, Language, refusal, run, write

from cribless.corpora.babel import PACKS
from cribless.corpora.layout import subset_of
from cribless.data.datadir import read_data_dir, validate
from cribless.report.results import read_results
from cribless.text.textfile import read_transcripts

RECIPES = ["crowd", "decipher", "energy", "lexicon", "seq2seq", "transfer", "universal", "wild"]
HELD_CALL = 10008  # Of BABEL. Its number's digest puts it in dev.
SECRET = "tastitu"  # In the targets' transcripts, and in no text or source.
PLAIN = str.maketrans("ůř", "ur")  # For every voice of espeak-ng, and every encoding.
NETWORK = {"layers": 2, "width": 32, "bottleneck": 8}
ONCE = {"more-epochs": "false"}
SMALL = {
    "universal": {**NETWORK, "epochs": 1},
    "decipher": {"topline-epochs": 1, **ONCE},
    "crowd": {**NETWORK, "source-epochs": 1, "target-epochs": 1, "leaves": 60, "gaussians": 100, **ONCE},
    "lexicon": {"sizes": "10 20", "seeds": 1, "languages": "hat"},
    "transfer": {
        "adapt-minutes": 1,
        "language-counts": 21,
        "source-epochs": 1,
        "adapt-epochs": 1,
        "leaves": 90,
        **ONCE,
    },
    "energy": {"epochs": 1, "whole-epochs": 1, "masks": "0.3:0.2", **ONCE},
    "seq2seq": {"epochs": 2, "mmda-steps": 3, "psda-steps": 3, "lm-steps": 3, **ONCE},
    "wild": {"epochs": 1, "universal": TINY_MODEL},
}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """What --corpus-root holds, and beside the corpora two texts."""
    root, language = tmp_path_factory.mktemp("my corpora"), Language(1)
    words = [word.translate(PLAIN) for word in language.words]

    def said(count, *more):
        sentences = ([*sentence, *more] for sentence in language.sentences(count))
        return [
            (" ".join(s).translate(PLAIN), language.speak([w.replace("u", "ů") for w in s])[0])
            for s in sentences
        ]

    def held_out(count, tested=3):
        return {"train": said(count, SECRET), "dev": said(2, SECRET), "test": said(tested, SECRET)}

    # The main job wants two minutes, and deciphering the test set 100 phones.
    layouts.globalphone(
        root / "GlobalPhone/Czech", "CZ", dict(zip((1, 83, 84), held_out(42, 8).values(), strict=True))
    )
    for prefix in ("GE", "FR", "SP", "RU", "PL"):
        layouts.globalphone(root / "GlobalPhone" / prefix, prefix, {60: said(3)})
    layouts.librispeech(root / "LibriSpeech", "train-clean-100", 19, said(3))
    for locale in ("hu_hu", "sw_ke"):
        layouts.fleurs(root / "fleurs" / locale, held_out(12))
    for locale in ("ar_eg", "yue_hant_hk", "nl_nl", "cmn_hans_cn", "ur_pk"):
        layouts.fleurs(root / "fleurs" / locale, {"train": said(3)})
    users = {subset_of(f"user{number}"): f"user{number}" for number in range(60)}
    for subset, lines in held_out(12).items():
        layouts.voxforge(root / "VoxForge/it", f"{users[subset]}-20080101-abc", lines)
    layouts.voxforge(root / "VoxForge/es", "anonymous-20080101-abc", said(3))
    for code, pack in PACKS.items():
        known = [*words, SECRET] if code in ("hat", "kat") else words
        calls = {("training", 10001): said(12 if code == "swh" else 1)}
        if code in ("hat", "kat"):
            calls = dict(
                zip(
                    [("training", 10001), ("training", HELD_CALL), ("dev", 20000)],
                    held_out(12).values(),
                    strict=True,
                )
            )
        elif code == "swh":
            calls["dev", 20000] = said(60)  # A map of confidences needs 200 words.
        layouts.babel(root / "BABEL" / code, pack, calls, "".join(f"{w}\t{' '.join(w)}\n" for w in known))
    for name in ("news", "blogs"):
        write(root / name, "".join(" ".join(s).translate(PLAIN) + ".\n" for s in language.sentences(300)))
    return root


@pytest.fixture(scope="module")
def paper(root, tmp_path_factory):
    """Runs a recipe with its paper.conf. A second call goes on in the same work directory."""
    home = tmp_path_factory.mktemp("work")
    network = "".join(f"{name}={value}\n" for name, value in SMALL["universal"].items())
    universal = write(home / "universal.conf", (ROOT / "egs/universal/conf/paper.conf").read_text() + network)
    main = write(home / "main.conf", "restarts=2\nepochs=1\nfinal_epochs=1\n")
    energy = (ROOT / "egs/energy/conf/train_paper.conf").read_text() + "chunks=2\nsgld_steps=2\n"
    energy += "".join(f"{name}={value}\n" for name, value in NETWORK.items())
    more = {
        "energy": ["--text", root / "news", "--train-config", write(home / "energy.conf", energy)],
        "seq2seq": ["--text", root / "news", "--universal-config", universal],
        "crowd": ["--text", root / "news"],
        "decipher": ["--text", root / "news", "--universal-config", universal, "--main-config", main],
        "transfer": ["--text", root / "news", "--universal-config", universal],
        "wild": ["--text", root / "news", "--text", root / "blogs"],
    }

    @cache
    def go(recipe, *options):
        sizes = [word for name, value in SMALL[recipe].items() for word in (f"--{name}", value)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("HF_HUB_OFFLINE", "1")
            run(
                f"egs/{recipe}/run.sh",
                *("--config", ROOT / f"egs/{recipe}/conf/paper.conf", "--corpus-root", root, "--nj", 1),
                *(*sizes, *more.get(recipe, []), *options, "--work-dir", home / recipe),
                # An empty folder of packages, so that nothing can be fetched.
                *([] if recipe == "lexicon" else ["--deb-dir", tmp_path_factory.mktemp("debs")]),
            )
        return home / recipe

    return go


def languages(folder):
    return {re.match(r"\w+/[a-z]+", u.name)[0] for u in validate(folder).utterances}


def knowing_the_secret(work):
    files = (path for path in work.rglob("*") if path.is_file())
    return {str(path.relative_to(work)) for path in files if SECRET.encode() in path.read_bytes()}


def figures(work):
    assert "The corpora given" in (work / "RESULTS.md").read_text()
    return {system for system, _, _ in read_results(work / "results.tsv")}


@pytest.mark.parametrize("recipe", RECIPES)
def test_without_its_corpora_a_recipe_says_where_they_go(recipe, tmp_path):
    config = ROOT / f"egs/{recipe}/conf/paper.conf"
    said = refusal(f"egs/{recipe}/run.sh", "--config", config, "--work-dir", "w", cwd=tmp_path)
    assert said.count("\n") == 1 and "Give --corpus-root" in said and not (tmp_path / "w").exists()


def test_the_targets_transcripts_are_refused_as_text(root, tmp_path):
    options = ["--target-corpus", f"globalphone:cs:{root}/GlobalPhone", "--work-dir", tmp_path]
    for text in (root, root / "GlobalPhone/Czech/trl/CZ001.trl"):
        assert "overlaps the target's corpus" in refusal("egs/decipher/run.sh", *options, "--text", text)


def test_a_target_among_the_sources_is_left_out(root, tmp_path):
    sources = [word for code in ("hun", "nl") for word in ("--source-corpus", f"fleurs:{code}:{root}/fleurs")]
    run("local/prepare_sources.py", "--target-corpus", f"fleurs:hu:{root}/fleurs", *sources, tmp_path)
    assert languages(tmp_path / "train") == {"fleurs/nl"}


@pytest.mark.whole
def test_universal(paper):
    work = paper("universal")
    assert languages(work / "data/train") == {
        "librispeech/en",
        *(f"globalphone/{c}" for c in ["de", "fr", "es", "ru", "pl"]),
    }
    assert figures(work) == {"universal"}


def test_lexicon(paper):
    work = paper("lexicon")
    assert set((work / "data/languages").read_text().split()) == PACKS.keys() - {"yue"}
    assert {"selected-20", "cross-lingual-mapped", "l2l-mapped"} <= figures(work)


def test_decipher_data(paper):
    work = paper("decipher", "--stop-stage", 1)
    assert len(validate(work / "data/train").utterances) == 42
    held_out = {f"data/{name}/text" for name in ("dev", "test")}
    assert knowing_the_secret(work) == held_out | {f"truth/{name}/words" for name in ("train", "dev", "test")}


def test_crowd_data(paper):
    work = paper("crowd", "--stop-stage", 1)
    assert languages(work / "data/channel") == {f"fleurs/{c}" for c in ["ar", "yue", "nl", "zh", "sw", "ur"]}
    assert validate(work / "clips/target").utterances
    assert {path for path in knowing_the_secret(work) if not path.startswith("truth/")} == {
        f"data/corpus/{name}/text" for name in ("dev", "test")
    }


def test_transfer_data(paper):
    work = paper("transfer", "--stop-stage", 1)
    sources = languages(work / "data/21-languages")
    assert len(sources) == 21 and not sources & {"babel/ht", "babel/ps", "babel/am", "babel/ka"}
    assert {path.stem for path in work.glob("data/lexicons/pool/*.tsv")} == PACKS.keys() - {
        "hat",
        "pus",
        "amh",
        "kat",
    }
    assert {path for path in knowing_the_secret(work) if not path.startswith("truth/")} == {
        f"data/{name}/text" for name in ("corpus/dev", "corpus/test", "1min")
    }


def test_wild_data(paper):
    work = paper("wild", "--stop-stage", 1)
    train, held, related = (validate(work / "data" / name) for name in ("train", "held", "related"))
    assert all(path.endswith(".sph") for data in (train, held) for path in data.recordings.values())
    assert train.text and held.text and not train.by_speaker().keys() & held.by_speaker().keys()
    assert related.utterances and not related.text
    assert knowing_the_secret(work) == {f"data/corpus/{name}/text" for name in ("dev", "test")}


@pytest.mark.parametrize("recipe", ["energy", "seq2seq"])
def test_few_transcripts_data(paper, recipe):
    work = paper(recipe, "--stop-stage", 1)
    assert len(validate(work / "data/transcribed").text) == 12
    assert {path for path in knowing_the_secret(work) if not path.startswith("truth/")} == {
        f"data/{name}/text" for name in ("corpus/dev", "corpus/test", "transcribed")
    }


@pytest.mark.whole
def test_energy(paper):
    assert figures(paper("energy")) == {
        "supervised",
        "energy",
        "pretrained",
        "pretrained-energy",
        "pseudo-label",
        "topline",
    }


@pytest.mark.whole
def test_seq2seq(paper):
    assert {"baseline", "shallow-fusion", "psda", "mmda-pretrain", "multilingual"} <= figures(
        paper("seq2seq")
    )


@pytest.mark.whole
def test_decipher(paper):
    work = paper("decipher")
    assert {"universal", "ref-phones", "mono-decode", "final", "topline"} <= figures(work)
    assert len(languages(work / "universal/data/train")) == 6
    assert not {
        path
        for path in knowing_the_secret(work / "main")
        if path not in ("feats/test/text", "feats/dev/text")
    }


@pytest.mark.whole
def test_crowd(paper):
    """The listeners' recogniser would be a download, so a table stands in for it."""
    work, rows = paper("crowd", "--stop-stage", 1), ["clip\tlistener\ttext"]
    words = [word.translate(PLAIN) for word in Language(1).words]
    clips = [
        u.name
        for part in ("channel", "target", "test")
        for u in read_data_dir(work / "clips" / part).utterances
    ]
    for place, clip in enumerate(clips):
        rows += [f"{clip}\t{name}\t{words[place % 80]} {words[place % 7]}" for name in "abc"]
    paper("crowd", "--listeners", write(work.with_name("answers.tsv"), "\n".join(rows)))
    assert {"pt-1best", "pt-map", "pt-lfmmi-words", "monolingual"} <= figures(work)


@pytest.mark.whole
def test_transfer(paper):
    work = paper("transfer")
    assert {"zero-shot-21-languages", "zero-shot-cross-lingual", "adapt-1min-mono"} <= figures(work)
    assert {f"zero-shot-{name}" for name in ("l2l-mapped", "all", "epitran", "90-leaves")} <= figures(work)
    assert SECRET not in read_transcripts(work / "lexicons/phones/lexicon.txt")


@pytest.mark.whole
def test_wild(paper):
    assert {"uniform", "confidence", "other-texts-only", "ensemble-adapted", "oracle"} <= figures(
        paper("wild")
    )
