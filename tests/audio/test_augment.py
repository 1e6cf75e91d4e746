import numpy as np
import pytest
from helpers import RATE, speech, tone

from cribless.audio.augment import Augmentation, reverberated, through_codec, with_noise
from cribless.errors import InputError


def decibels(signal, noise):
    return 10 * np.log10(np.square(signal).sum() / np.square(noise).sum())


def test_faster_speech_is_shorter_and_higher():
    faster = Augmentation(speed=1.1).applied("a", tone(1.1, 1000).astype("f4"))
    assert len(faster) == RATE and np.abs(np.fft.rfft(faster)).argmax() == 1100
    with pytest.raises(InputError, match="from 0.5 to 2"):
        Augmentation(speed=110)


@pytest.mark.parametrize("seed", range(8))
def test_noise_and_echoes_keep_to_their_ranges(seed):
    random, said = np.random.default_rng(seed), speech().astype("f4")
    assert 4.99 < decibels(said, with_noise(said, random) - said) < 25.01
    response = reverberated(np.eye(1, RATE, dtype="f4")[0], random)
    assert response[0] == pytest.approx(1, abs=1e-4) and -4.1 < decibels(response[:1], response[1:]) < 10.2
    assert decibels(response[1:800], response[round(0.9 * RATE) :]) > 60


def test_the_codec_keeps_the_timing_and_loses_more_at_a_lower_rate():
    said = speech().astype("f4")
    poor, fair = (through_codec(said, rate) for rate in (8000, 24000))
    assert len(poor) == len(fair) == len(said)
    assert abs(np.correlate(fair[:16400], said[200:16200]).argmax() - 200) <= 2
    high = [np.abs(np.fft.rfft(sound))[round(len(said) * 5000 / RATE) :].sum() for sound in (poor, fair)]
    assert high[0] < high[1] / 3


def test_distortions_depend_on_the_name_and_the_seed_alone():
    said = speech().astype("f4")
    versions = [Augmentation(1.0, seed).applied(name, said).tobytes() for seed in (1, 2) for name in "aab"]
    assert versions[0] == versions[1] and len(set(versions)) == 4
    assert Augmentation().applied("a", said) is said


@pytest.mark.parametrize("samples", [np.zeros(1600), tone(0.1), 3 * tone(0.5)])
def test_any_utterance_stays_usable(samples):
    for name in "abcdefghij":
        changed = Augmentation(1.1, 1).applied(name, samples.astype("f4"))
        assert changed.dtype == np.float32 and len(changed) >= 1600 and np.abs(changed).max() < 1.5
