"""The main job on the made-up language, written in another script. tests/with_conda.sh runs it too."""

import re

import pytest
from helpers import CONSONANTS, VOWELS, Language, run, write
from tiny import record

from cribless.data.scoring import score
from cribless.text.textfile import read_transcripts

ONSETS = dict(zip(CONSONANTS, "कलमनसतर", strict=True))
ALONE = dict(zip(VOWELS, "अएइउ", strict=True))
SIGNS = dict(zip(VOWELS, ["", "े", "ि", "ु"], strict=True))


def in_devanagari(word):
    syllables = re.findall(f"([{CONSONANTS}]?)(.)", word)
    return "".join(ONSETS[onset] + SIGNS[vowel] if onset else ALONE[vowel] for onset, vowel in syllables)


@pytest.mark.whole
def test_an_abugida_is_learned_by_its_sounds_and_written_in_its_letters(tmp_path, universal):
    language, work = Language(1), tmp_path / "work"
    truth = {
        n: list(map(in_devanagari, said)) for n, said in record(language, tmp_path / "audio", 70).items()
    }
    unseen = Language(1).words[4]
    sentences = [said for said in language.sentences(700) if unseen not in said]
    write(tmp_path / "text", "\n".join(" ".join(map(in_devanagari, said)) + "।" for said in sentences))
    corrected = next(name for name, said in truth.items() if in_devanagari(unseen) not in said)
    write(tmp_path / "corrected", f"{corrected} {' '.join(truth[corrected])}।")
    inputs = [
        "--audio",
        tmp_path / "audio",
        "--text",
        tmp_path / "text",
        "--transcripts",
        tmp_path / "corrected",
    ]
    run(
        "run.sh",
        *("--vad", "false"),
        *inputs,
        "--universal",
        universal,
        "--init",
        "none",
        "--nj",
        1,
        "--rounds",
        2,
        "--restarts",
        16,
        "--work-dir",
        work,
    )
    found = read_transcripts(work / "out/text")
    assert score(truth, found, "CER").rate < 15 and "क् " in (work / "data/check.txt").read_text()
    assert any(in_devanagari(unseen) in said for said in found.values())
    assert "orthography.json" in (work / "model/checksums.json").read_text()
    assert (work / "data/merged/supervision.far").exists()
