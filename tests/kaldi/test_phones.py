"""A Kaldi recogniser's phones, on their way to decipherment."""

import numpy as np
import pytest
from helpers import CONSONANTS, VOWELS, Language, write
from kaldi_page import follow
from tiny import PHONES

from cribless.data.scoring import score
from cribless.errors import InputError
from cribless.kaldi.phones import Recogniser, read_phones
from cribless.kaldi.transitions import Transitions
from cribless.text.textfile import read_transcripts

SOUND = dict(zip(VOWELS + CONSONANTS, PHONES, strict=True))
TABLE = ["<eps>", "SIL", "SIL_S", "hum", *(f"{phone}_{place}" for phone in PHONES for place in "BIES")]


def spoken(sentence):
    """Each phone with its frames in each state. The pause after every second word is long."""
    yield "SIL", 9
    for number, word in enumerate(sentence):
        places = "B" + "I" * (len(word) - 2) + "E"
        yield from ((f"{SOUND[letter]}_{place}", 1) for letter, place in zip(word, places, strict=True))
        yield from [("SIL_S", 2), ("hum", 2)] if number % 2 else [("SIL", 3)]


def expected(sentence):
    text = " sil ".join(
        " ".join(map(SOUND.get, "".join(sentence[n : n + 2]))) for n in range(0, len(sentence), 2)
    )
    return text.split()


@pytest.fixture(scope="module")
def home(kaldi, tmp_path_factory):
    """Kaldi has decoded a phone loop of three-state HMMs, from scores that favour what was said."""
    home, language = tmp_path_factory.mktemp("it's ሰ"), Language(1)
    truth = {f"u{n:02}": said for n, said in enumerate(language.sentences(60))}
    write(home / "book.txt", "\n".join(map(" ".join, language.sentences(600))))
    write(home / "lang/phones.txt", "".join(f"{phone} {n}\n" for n, phone in enumerate([*TABLE, "#0"])))
    write(home / "lang/phones/silence.txt", "SIL\nhum\n")
    phones = range(1, len(TABLE))
    states = "".join(
        f"<State> {s} <PdfClass> {s} <Transition> {s} 0.5 <Transition> {s + 1} 0.5 </State> "
        for s in range(3)
    )
    entry = f"<ForPhones> {' '.join(map(str, phones))} </ForPhones> {states} <State> 3 </State>"
    write(home / "topo", f"<Topology> <TopologyEntry> {entry} </TopologyEntry> </Topology>")
    (home / "tri3/decode").mkdir(parents=True)
    kaldi.run(["gmm-init-mono", "topo", 1, "tri3/final.mdl", "tree"], cwd=home)
    loop = "".join(f"0 0 {phone} {phone} 3\n" for phone in phones) + "0\n"
    kaldi.run(["fstcompile", "-", "loop.fst"], stdin=loop.encode(), cwd=home)
    kaldi.run(["compile-graph", "tree", "tri3/final.mdl", "loop.fst", "loop.fst", "HCLG.fst"], cwd=home)
    model = Transitions.read(home / "tri3/final.mdl")
    pdf = {(phone, state): own for phone, state, own, _ in model.states}

    def scores(name):
        path = [
            pdf[TABLE.index(p), s]
            for p, frames in spoken(truth[name])
            for s in range(3)
            for _ in range(frames)
        ]
        rows = (" ".join(row) for row in np.where(np.eye(len(pdf))[path], "0", "-200").tolist())
        return "".join([f"{name} [\n", "\n".join(rows), " ]\n"]).encode()

    for job in (1, 2):
        tables = [
            f"ark:| gzip > tri3/decode/lat.{job}.gz",
            "ark:/dev/null",
            f"ark:| gzip > tri3/ali.{job}.gz",
        ]
        decode = ["latgen-faster-mapped", "tri3/final.mdl", "HCLG.fst", "ark:-", *tables]
        kaldi.run(decode, stdin=map(scores, list(truth)[job - 1 :: 2]), cwd=home)
    to_ctm = ["ali-to-phones", "--ctm-output", "tri3/final.mdl", "ark:gzip -cd tri3/ali.*.gz |", "phones.ctm"]
    kaldi.run(to_ctm, cwd=home)
    return home, truth


def test_the_pages_commands_decipher_kaldis_lattices(home):
    folder, truth = home
    follow(
        "A Kaldi phone recogniser's output",
        folder,
        {"decipher.sh": "decipher.sh --nj 1 --restarts 16 --iterations 2 --word-iterations 1 --groups false"},
    )
    assert read_transcripts(folder / "kaldi/phones") == {name: expected(said) for name, said in truth.items()}
    assert score(truth, read_transcripts(folder / "kaldi/deciphered/text"), "CER").rate < 10


@pytest.mark.parametrize("source", ["tri3", "phones.ctm"])
def test_alignments_and_a_ctm_of_numbers_give_the_same(home, source):
    folder, truth = home
    found = read_phones(folder / source, Recogniser(phones=folder / "lang/phones.txt"), 0.12)
    assert found == {name: expected(said) for name, said in truth.items()}


def test_a_chain_models_frames_are_longer(home, tmp_path):
    folder, truth = home
    (tmp_path / "final.mdl").symlink_to(folder / "tri3/final.mdl")
    write(tmp_path / "frame_subsampling_factor", "3\n")
    found = read_phones(
        folder / "tri3/ali.1.gz", Recogniser(tmp_path / "final.mdl", folder / "lang/phones.txt"), 0.12
    )
    assert found["u00"].count("sil") == len(truth["u00"]) - 1


def test_a_ctm_of_names_keeps_tones_that_look_like_positions(tmp_path):
    ctm = write(
        tmp_path / "ctm",
        "u 1 0 0.1 a_B\nu 1 0.1 0.2 [noise]\nu 1 0.3 0.1 k\nu 1 0.4 0.05 pau\nu 1 0.45 1 a\n",
    )
    assert read_phones(ctm, Recogniser(silence=["pau"]), 0.12) == {"u": ["a_B", "sil", "k", "a"]}


def test_what_is_missing_or_does_not_fit_is_named(home, tmp_path):
    folder, _ = home
    few, cut = write(tmp_path / "few.txt", "<eps> 0\nSIL 1\n"), tmp_path / "lat.1.gz"
    cut.write_bytes((folder / "tri3/decode/lat.1.gz").read_bytes()[:2000])
    for source, recogniser, message in [
        (folder / "lang", Recogniser(), "is not a recogniser's output"),
        (folder / "tri3/decode", Recogniser(), "phones.txt as --phones"),
        (folder / "tri3", Recogniser(phones=few), "has no phone number"),
        (cut, Recogniser(), "final.mdl as --model"),
        (cut, Recogniser(folder / "tri3/final.mdl"), "lat.1.gz is damaged"),
    ]:
        with pytest.raises(InputError, match=message):
            read_phones(source, recogniser, 0.12)
