"""Made-up EEG, to try the analysis where there are no recordings. It says nothing of real brains."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas

from cribless.crowd.distinctive import EEG_FEATURES, eeg_values

# After Table 4 of Hasegawa-Johnson et al.
_CONSONANTS = {
    "eng": "p t k pʰ tʰ kʰ tʃ tʃʰ f θ ʃ v ð z m n l ɹ",
    "nld": "p t ɣ pʰ tʰ kʰ tʃʰ f ʃ v z m n l ʀ j",
    "hin": "p b t d ʈ ɖ k ɡ tʰ ʈʰ kʰ ʋ m n ɳ",
}
_CHANNELS, _RATE, _SAMPLES = 32, 100, 50
_FOREIGN = 0.7  # How strong the responses to another language are.


def simulate_epochs(strengths: Sequence[float], repeats: int, seed: int) -> mne.EpochsArray:
    """Each feature that a consonant has adds a wave of its own place and time to white noise.

    A feature's strength is its wave's norm over the noise's deviation: the d' of an ideal classifier.
    """
    random = np.random.default_rng(seed)
    peaks = np.linspace(0.2, 0.8, len(EEG_FEATURES))[:, None, None]
    waves = np.exp(-(((np.linspace(0, 1, _SAMPLES) - peaks) / 0.08) ** 2))
    waves = waves * random.standard_normal((len(peaks), _CHANNELS, 1))
    waves *= (np.array(strengths) / np.linalg.norm(waves, axis=(1, 2)))[:, None, None]
    heard = [(language, phone) for language, phones in _CONSONANTS.items() for phone in phones.split()]
    gains = eeg_values([phone for _, phone in heard]) * [
        [1.0 if language == "eng" else _FOREIGN] for language, _ in heard
    ]
    order = random.permutation(np.arange(len(heard)).repeat(repeats))
    signals = np.tensordot(gains, waves, 1)[order] + random.standard_normal((len(order), _CHANNELS, _SAMPLES))
    metadata = pandas.DataFrame([heard[n] for n in order], columns=["language", "phone"])
    info = mne.create_info(_CHANNELS, _RATE, "eeg")
    return mne.EpochsArray(1e-5 * signals, info, metadata=metadata, verbose="error")
