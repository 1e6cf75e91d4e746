"""The shipped phone recognisers, on espeak-ng's synthetic speech."""

import numpy as np
import pytest
from helpers import ROOT, run, speech, write_wav

from cribless.corpora.sets import pooled_units
from cribless.data.scoring import score
from cribless.environment import RECOGNISER
from cribless.features.frontend import FrontEnd
from cribless.text.textfile import read_transcripts
from cribless.text.words import BOUNDARY

SENTENCES = {
    "a": "la casa de mi hermana tiene una ventana muy grande",
    "b": "todos los domingos comemos pescado con patatas",
    "c": "el profesor explica una historia bastante complicada",
}


@pytest.mark.parametrize("name", ["multilingual", "universal"])
def test_a_shipped_recogniser_is_small_and_hears_the_right_phones(name, tmp_path):
    model = ROOT / "models" / name
    assert sum(path.stat().st_size for path in model.iterdir()) < 15e6
    for clip, text in SENTENCES.items():
        write_wav(tmp_path / f"audio/{clip}.wav", np.pad(speech(text, "es"), 3200))
    run("local/prepare_audio.py", tmp_path / "audio", tmp_path / "data")
    run("steps/make_features.sh", "--nj", 1, "--like", model, tmp_path / "data", tmp_path / "feats")
    run("steps/decode.sh", "--nj", 1, model, model, tmp_path / "feats", tmp_path / "decode")
    said = [
        [unit for unit in units if unit != BOUNDARY] for units in pooled_units([*SENTENCES.values()], "es")
    ]
    heard = read_transcripts(tmp_path / "decode/text")
    right, rotated = (
        score(dict(zip(names, said, strict=True)), heard, "PER").rate for names in ("abc", "bca")
    )
    assert right < 40 and rotated > 65, (right, rotated)


def test_the_default_recogniser_is_small_and_whole_and_pins_its_encoder():
    """To hear anything it would need its encoder's 2.3 GB."""
    model = ROOT / RECOGNISER
    assert sum(path.stat().st_size for path in model.iterdir()) < 15e6
    run("local/check_model.py", model)
    front_end = FrontEnd.load(model)
    assert (front_end.encoder, front_end.layer) == ("facebook/w2v-bert-2.0", 16)
    assert front_end.revision and front_end.revision in (model / "README.md").read_text()
    assert (model / "phones.txt").read_text() == (ROOT / "models/multilingual/phones.txt").read_text()
