"""The verdict of a transcription is on the recordings that it was given."""

import pytest
from helpers import RATE, TINY_MODEL, Language, write_wav

import cribless
from cribless.decoding.ctm import Token
from cribless.report.training import Hearing, Training


@pytest.mark.parametrize(
    ("rate", "count", "verdict"),
    [
        (RATE, 10, "Yes, the model understands these recordings."),
        (RATE * 3 // 2, 15, "No, the model does not understand these recordings."),
        (RATE, 1, "Yes for the model, but these recordings cannot be judged."),
    ],
    ids=["its language", "other sounds", "too few words"],
)
def test_the_file_and_the_report_judge_the_recordings(rate, count, verdict, tmp_path):
    language, out = Language(1), tmp_path / "out"
    for number, words in enumerate(language.sentences(count)):
        write_wav(tmp_path / f"audio/{number}.wav", language.speak(words)[0], rate)
    cribless.transcribe(TINY_MODEL, tmp_path / "audio", out, vad=False, nj=1)
    assert (out / "verdict").read_text().splitlines()[0] == verdict
    assert f"<h1>{verdict}</h1>" in (out / "report.html").read_text()
    cribless.transcribe(
        TINY_MODEL, write_wav(tmp_path / "later.wav", language.speak(words)[0]), out, vad=False, nj=1
    )
    earlier = (out / "report.html").read_text().partition('id="earlier"')[2]
    assert verdict in earlier and ('<tr class="no">' in earlier) == verdict.startswith("No")


def test_a_model_whose_training_failed_is_not_trusted_however_sure_it_is():
    failed = Training(None, [], [], [], [40.0, 30.0], [5, 5], False, 0.1, 0.3)
    heard = Hearing.of(failed, [Token("kala", 0.0, 1.0, 1.0)] * 50)
    assert not heard.took and heard.verdict()[0].startswith("No")
