"""Each layout's reader, on a small corpus with that layout's traps."""

import logging
import re

import layouts
import numpy as np
import pytest
from helpers import RATE, refusal, run, speech, tone, write, write_wav

from cribless.corpora import babel, published_sets
from cribless.corpora.layout import SUBSETS
from cribless.corpora.published import parse_corpus, without_language
from cribless.corpora.shorten import as_wav
from cribless.data.datadir import validate
from cribless.errors import InputError
from cribless.features.extract import utterance_samples
from cribless.jobs import stamp

BEEP = tone(0.5)
HELD_CALL = 10008  # Its number's digest puts it in dev.


@pytest.fixture(autouse=True)
def logged(caplog):
    caplog.set_level(logging.INFO)


def prepared(written, folder, subset):
    corpus = parse_corpus(written)
    published_sets.save(published_sets.word_clips(corpus, subset, True), folder / subset, corpus.folder)
    return validate(folder / subset)


def texts(data):
    return [" ".join(data.text[u.name]) for u in data.utterances]


def pitches(data):
    spectra = ((np.abs(np.fft.rfft(s)), len(s)) for _, s in utterance_samples(data, data.utterances))
    return [round(spectrum.argmax() * RATE / length, -1) for spectrum, length in spectra]


@pytest.mark.parametrize(("kind", "order"), [(5, "<i2"), (3, ">i2")])
def test_shorten_gives_back_the_very_bytes(kind, order):
    raw = layouts.pcm(speech()).tobytes()
    packed = layouts.shorten(np.frombuffer(raw, order), kind)
    assert as_wav(packed, compressed=True) == as_wav(raw, compressed=False)
    assert as_wav(packed[:7], compressed=True) is as_wav(raw, compressed=True) is None


def test_globalphone(tmp_path, caplog):
    czech = tmp_path / "GlobalPhone/Czech"
    first = [
        ("Příliš <#noise#> žluťoučký kůň.", tone(0.5, 600)),
        ("Rok 1998", BEEP),
        ("vadný", BEEP),
        ("holý", BEEP),
    ]
    layouts.globalphone(czech, "CZ", {1: first, 83: [("Vývoj", BEEP)], 84: [("Zkouška", BEEP)]}, "iso-8859-2")
    layouts.globalphone(tmp_path / "GlobalPhone/Russian", "RU", {1: [("Ёж и щука", BEEP)]}, "koi8-r")
    (czech / "adc/001/CZ001_3.adc.shn").write_bytes(b"ajkg\x02\x00")
    (czech / "adc/001/CZ001_4.adc.shn").unlink()
    (czech / "adc/001/CZ001_4.adc").write_bytes(layouts.pcm(tone(0.5, 900)).tobytes())
    train, dev, test = (prepared(f"globalphone:cs:{czech.parent}", tmp_path, subset) for subset in SUBSETS)
    assert (texts(train), pitches(train)) == (["příliš žluťoučký kůň", "holý"], [600, 900])
    assert (dev.text, test.by_speaker()) == ({"CZ083_1": ["vývoj"]}, {"CZ084": ["CZ084_1"]})
    assert "left out 1 of 4" in caplog.text and "CZ001_3" in (tmp_path / "train/skipped").read_text()
    assert texts(prepared(f"globalphone:ru:{czech.parent}", tmp_path / "ru", "train")) == ["ёж и щука"]
    with pytest.raises(InputError, match="does not hold GlobalPhone's adc and trl/GE"):
        parse_corpus(f"globalphone:de:{czech}").prompts("train")


LEXICON = '<hes>\t" E\nbonjou\tb o_~ . " Z u\tb o . " Z u\nWi\tw i _1\nbo-\tb_< o\n'


@pytest.fixture
def haitian(tmp_path):
    long = [
        ("<no-speech>", np.zeros(40 * RATE)),
        ("<breath> *bonjou* ~ bo- <hes> Wi", tone(1, 600)),
        ("wi (()) <foreign>", BEEP),
        ("wi mèsi", tone(1, 900)),
    ]
    calls = {
        ("training", 10001): long,
        ("training", HELD_CALL): [("wi", BEEP)],
        ("dev", 20000): [("bonjou", BEEP)],
    }
    layouts.babel(tmp_path / "BABEL/LDC2017S03/data/BABEL_OP1_201", 201, calls, LEXICON)
    return f"babel:ht:{tmp_path / 'BABEL'}"


def test_babel(haitian, tmp_path, caplog):
    train, dev, test = (prepared(haitian, tmp_path, subset) for subset in SUBSETS)
    assert (texts(train), pitches(train)) == (["bonjou bo wi", "wi mèsi"], [600, 900])
    assert len(train.recordings) == 1
    assert [(u.start, u.end) for u in train.utterances] == [(40, 41), (41.5, 42.5)]
    assert [list(data.by_speaker()) for data in (dev, test)] == [[f"{HELD_CALL}_inLine"], ["20000_inLine"]]
    assert "left out 1 stretches with no speech" in caplog.text and "left out 1 of 3" in caplog.text
    untranscribed = published_sets.word_clips(parse_corpus(haitian), "train", with_text=False)
    assert [clip.tokens for clip in untranscribed] == [None] * 3
    path = next(tmp_path.rglob("*_20000_*.txt"))
    write(path, "[2.0]\nwi\n[1.0]\n")
    with pytest.raises(InputError, match=re.escape(f"{path}, line 3: the time goes back")):
        parse_corpus(haitian).prompts("test")


def test_babel_is_pronounced_by_its_own_lexicon(haitian, tmp_path, caplog):
    (clip,) = published_sets.source_clips([parse_corpus(haitian)])
    assert " ".join(clip.tokens) == "b o ʒ u <sp> b o <sp> w i <sp>"
    assert "no phones for 1 of 2 clips" in caplog.text
    assert [" ".join(said) for said in babel.lexicon(tmp_path, "hat")["bonjou"]] == [
        "b o\u0303 ʒ u",
        "b o ʒ u",
    ]
    romanised = "და\tda\td A\nო\to\tO\n"
    layouts.babel(tmp_path / "BABEL/Georgian", 404, {("dev", 20000): [("და", BEEP)]}, romanised)
    assert babel.lexicon(tmp_path / "BABEL", "ka") == {"და": [["d", "ɑ"]], "ო": [["ɔ"]]}


def test_librispeech(tmp_path):
    folder = tmp_path / "LibriSpeech"
    for speaker, part in enumerate(
        ["train-clean-100", "train-other-500", "dev-clean", "dev-other", "test-other"]
    ):
        layouts.librispeech(folder, part, speaker, [("it's us", tone(0.5, 600)), (part[:-4], BEEP)])
    train, dev, test = (prepared(f"librispeech:en:{tmp_path}", tmp_path, subset) for subset in SUBSETS)
    assert [list(data.by_speaker()) for data in (train, dev, test)] == [["0", "1"], ["2"], ["4"]]
    assert (train.text["0-7-0000"], pitches(dev)) == (["it's", "us"], [600, 440])
    said = published_sets.references(parse_corpus(f"librispeech:en-us:{folder}"), "dev")["2-7-0000"]
    assert said.pooled == [["i", "t", "s"], ["a", "s"]]
    limited = parse_corpus(f"librispeech:en:{1.6 / 3600:f}h:{folder}")
    assert [len(limited.prompts(subset)) for subset in SUBSETS] == [3, 2, 2]
    with pytest.raises(InputError, match="English, not 'cs'"):
        parse_corpus(f"librispeech:cs:{folder}").prompts("train")


def test_voxforge(tmp_path, caplog):
    folder = tmp_path / "it/Trunk/Audio/Main/16kHz_16bit"
    layouts.voxforge(folder, "anna-lisa-20100101-abc", [("perché no", tone(0.5, 600))], packed=True)
    layouts.voxforge(folder, "anna-lisa-20110202-xyz", [("sì", tone(0.5, 900))], "flac")
    for number in range(10):
        layouts.voxforge(folder, f"anonymous-20120303-a{number}", [("ciao", BEEP)], packed=number % 2)
    layouts.voxforge(folder, "tea-20100101", [("prova", BEEP)])
    (folder / "anonymous-20130101-cut.tgz").write_bytes(
        (folder / "anonymous-20120303-a1.tgz").read_bytes()[:200]
    )
    train, test = (
        prepared(f"voxforge:it:{tmp_path / 'it'}", tmp_path, subset) for subset in ("train", "test")
    )
    assert (texts(train)[:3], pitches(train)[:2], texts(test)) == (
        ["perché no", "sì", "ciao"],
        [600, 900],
        ["prova"],
    )
    assert [len(names) for names in train.by_speaker().values()] == [2] + [1] * 10
    assert re.search("left out 1 submissions.*cut.tgz is damaged", caplog.text)


def test_common_voice(tmp_path):
    folder = tmp_path / "cv-corpus-17.0-2024-03-15/sv-SE"
    said = [('"Hej, sa hon', tone(0.5, 600)), ("Två", tone(0.5, 900)), ('och gick."', BEEP), ("borta", BEEP)]
    layouts.commonvoice(folder, {"train": said, "test": said[:1]})
    layouts.commonvoice(folder.with_name("cs"), {"train": [("ahoj", BEEP)]})
    (folder / "clips/common_voice_sv-SE_train3.mp3").unlink()
    told = run("local/prepare_corpus.py", f"commonvoice:sv:{tmp_path}", tmp_path / "data").stderr
    train = validate(tmp_path / "data/train")
    assert (texts(train), pitches(train)) == (["hej sa hon", "två", "och gick"], [600, 900, 440])
    assert len(train.by_speaker()) == 1 and "train3: missing" in told and "has no dev set" in told
    write(folder / "test.tsv", "client_id\tpath\tsentence\na\tb.mp3\n")
    assert "test.tsv, line 2" in refusal(
        "local/prepare_corpus.py", f"commonvoice:sv:{folder}", tmp_path / "data"
    )


def test_fleurs(tmp_path):
    folder, said = tmp_path / "data/hu_hu", [('"Jó napot', tone(0.5, 600)), ('"Jó napot', tone(0.5, 900))]
    layouts.fleurs(folder, dict.fromkeys(SUBSETS, said), packed=["dev"])
    run("local/prepare_corpus.py", "--train-text", "false", f"fleurs:hu:{tmp_path}", tmp_path / "out")
    train, dev = validate(tmp_path / "out/train"), validate(tmp_path / "out/dev")
    assert (texts(dev), pitches(dev), len(dev.by_speaker())) == (["jó napot"] * 2, [600, 900], 2)
    assert len(train.utterances) == 2 and "napot" not in (tmp_path / "out/train/text").read_text()
    (folder / "audio/dev.tar.gz").unlink()
    with pytest.raises(InputError, match="neither .*dev nor .*dev.tar.gz"):
        parse_corpus(f"fleurs:hu:{folder}").prompts("dev")


def test_later_steps_hash_no_audio_and_still_notice_new_audio(tmp_path, monkeypatch):
    layouts.fleurs(tmp_path / "hu_hu", {"train": [("jó", BEEP)]})
    written, hashed, digests = f"fleurs:hu:{tmp_path}", [], []
    monkeypatch.setattr(
        stamp,
        "remembered_digest",
        lambda path, real=stamp.remembered_digest: hashed.append(path) or real(path),
    )
    for hertz in (600, 900):
        write_wav(next(tmp_path.rglob("*.wav")), tone(0.5, hertz))
        prepared(written, tmp_path / "out", "train")
        digests.append(stamp.digest(["step", written, str(tmp_path / "out/train"), "output"]))
    assert digests[0] != digests[1] and hashed and not [path for path in hashed if path.suffix == ".wav"]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("fleurs:{}", "names no corpus"),
        ("timit:en:{}", "no layout 'timit'"),
        ("fleurs:hungarian:{}", "no language's code"),
        ("fleurs:hu:{}/absent", "no folder"),
        ("fleurs:de:{}", "does not hold FLEURS's de"),
        ("fleurs:hu:{}", "both .* hold"),
        ("babel:cs:{}", "BABEL has no language 'cs'"),
    ],
)
def test_a_corpus_that_is_named_wrongly(tmp_path, written, message):
    for copy in "ab":
        (tmp_path / copy / "hu_hu/audio").mkdir(parents=True)
    with pytest.raises(InputError, match=message):
        parse_corpus(written.format(tmp_path)).prompts("train")


def test_the_target_is_no_source_however_its_code_is_written(tmp_path):
    corpora = [parse_corpus(f"fleurs:{code}:{tmp_path}") for code in ("swh", "sw", "sv", "sw-KE")]
    assert without_language(corpora, "swa") == [corpora[2]]
    with pytest.raises(InputError, match="every source"):
        without_language(corpora[:2], "sw")
