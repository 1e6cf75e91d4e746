"""How well each distinctive feature can be read from EEG (Hasegawa-Johnson et al., section 5.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas
from sklearn.decomposition import PCA
from sklearn.metrics import roc_curve
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from cribless.crowd.distinctive import EEG_FEATURES, eeg_values
from cribless.errors import InputError

_RATE = 50.0  # Hertz. The response to a syllable is slow.
_COMPONENTS = 100
_FOLDS = 5
# After Table 4 of Hasegawa-Johnson et al.
_CONSONANTS = {
    "eng": "p t k pʰ tʰ kʰ tʃ tʃʰ f θ ʃ v ð z m n l ɹ",
    "nld": "p t ɣ pʰ tʰ kʰ tʃʰ f ʃ v z m n l ʀ j",
    "hin": "p b t d ʈ ɖ k ɡ tʰ ʈʰ kʰ ʋ m n ɳ",
}
_CHANNELS, _SIMULATED_RATE, _SAMPLES = 32, 100, 50
_FOREIGN = 0.7  # How strong the responses to another language are.


@dataclass(frozen=True)
class Responses:
    """For each epoch: its samples in a row, and the language and consonant of the syllable that was heard."""

    signals: np.ndarray
    languages: np.ndarray
    phones: list[str]


def read_responses(path: Path) -> Responses:
    """From MNE's epochs, with `language` and `phone` in their metadata. Its event names cannot hold IPA."""
    try:
        epochs = mne.read_epochs(path, verbose="error").pick("eeg", exclude="bads")
    except Exception:  # MNE's errors are of many kinds, by where the file goes wrong.
        raise InputError(f"{path} holds no epochs of EEG. Save them with MNE, as NAME-epo.fif.") from None
    if epochs.metadata is None or not {"language", "phone"} <= set(epochs.metadata.columns):
        raise InputError(f"{path}: give the epochs' metadata the columns 'language' and 'phone', in the IPA.")
    languages, phones = (list(map(str, epochs.metadata[column])) for column in ("language", "phone"))
    try:
        eeg_values(sorted(set(phones)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not np.isfinite(epochs.get_data()).all():
        raise InputError(f"{path} has samples that are not numbers. Drop those epochs, or channels.")
    if epochs.info["sfreq"] > _RATE:
        epochs.resample(_RATE, verbose="error")
    return Responses(epochs.get_data().reshape(len(epochs), -1), np.array(languages), phones)


def equal_error_rate(truth: np.ndarray, scores: np.ndarray) -> float:
    false_alarms, hits, _ = roc_curve(truth, scores)
    return float(np.interp(0.0, false_alarms + hits - 1, false_alarms))


def error_rates(responses: Responses, native: str) -> dict[str, dict[str, float]]:
    """Equal error rates by language and feature, of support vector machines trained on `native` alone.

    That language's own are cross-validated. A language has none for a feature that does not vary in it.
    """
    is_native, values = responses.languages == native, eeg_values(responses.phones)
    rates: dict[str, dict[str, float]] = {str(language): {} for language in np.unique(responses.languages)}
    if native not in rates:
        raise InputError(f"the epochs' languages are {', '.join(rates)}. Give --native one of them.")
    own = responses.signals[is_native]
    size = min(_COMPONENTS, own.shape[1], len(own))
    # These steps see no labels, so they stay outside the folds.
    signals = (
        make_pipeline(StandardScaler(), PCA(size, whiten=True, random_state=0))
        .fit(own)
        .transform(responses.signals)
    )
    for feature, truth in zip(EEG_FEATURES, values.T, strict=True):
        if min(truth[is_native].sum(), (~truth[is_native]).sum()) < _FOLDS:
            raise InputError(
                f"too few epochs of {native} contrast the feature '{feature}'. Add syllables that do."
            )
        classifier, training = (
            LinearSVC(C=0.01, class_weight="balanced", random_state=0),
            (signals[is_native], truth[is_native]),
        )
        scores = classifier.fit(*training).decision_function(signals)
        folds = StratifiedKFold(_FOLDS, shuffle=True, random_state=0)
        scores[is_native] = cross_val_predict(classifier, *training, cv=folds, method="decision_function")
        for language, found in rates.items():
            if len(set(truth[heard := responses.languages == language])) == 2:
                found[feature] = equal_error_rate(truth[heard], scores[heard])
    return rates


def simulate_epochs(strengths: Sequence[float], repeats: int, seed: int) -> mne.EpochsArray:
    """Made-up EEG, to try the analysis where there are no recordings. It says nothing of real brains.

    Each feature that a consonant has adds a wave of its own place and time to white noise.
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
    info = mne.create_info(_CHANNELS, _SIMULATED_RATE, "eeg")
    return mne.EpochsArray(1e-5 * signals, info, metadata=metadata, verbose="error")
