"""The verdict of a transcription is on the recordings that it was given."""

import pytest
from helpers import TINY_MODEL, Language, write_wav

import cribless
from cribless.decoding.ctm import Token
from cribless.report.training import Hearing, Training


@pytest.mark.parametrize(
    ("direction", "count", "verdict"),
    [
        (1, 10, "Yes, the model understands these recordings."),
        (-1, 10, "No, the model does not understand these recordings."),
        (1, 1, "Yes for the model, but these recordings cannot be judged."),
    ],
    ids=["its language", "backwards", "too few words"],
)
def test_the_file_and_the_report_judge_the_recordings(direction, count, verdict, tmp_path):
    language, out = Language(1), tmp_path / "out"
    for number, words in enumerate(language.sentences(count)):
        write_wav(tmp_path / f"audio/{number}.wav", language.speak(words)[0][::direction])
    cribless.transcribe(TINY_MODEL, tmp_path / "audio", out, vad=False, nj=1)
    assert (out / "verdict").read_text().splitlines()[0] == verdict
    assert f"<h1>{verdict}</h1>" in (out / "report.html").read_text()


def test_a_model_whose_training_failed_is_not_trusted_however_sure_it_is():
    failed = Training(None, [], [], [], [40.0, 30.0], [5, 5], False, 0.1, 0.3)
    heard = Hearing.of(failed, [Token("kala", 0.0, 1.0, 1.0)] * 50)
    assert not heard.took and heard.verdict()[0].startswith("No")
