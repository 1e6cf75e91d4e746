"""All the epochs here are simulated."""

import numpy as np
import pytest
from helpers import refusal, run, write
from scipy.stats import norm

from cribless.corpora.ipa import uniform_confusions
from cribless.crowd.distinctive import EEG_FEATURES, eeg_confusions
from cribless.crowd.eeg import equal_error_rate, error_rates, read_responses, simulate_epochs
from cribless.crowd.misperception import Misperception


def test_the_equal_error_rate_of_two_gaussians():
    truth = np.arange(20000) % 4 == 0
    scores = 2 * truth + np.random.default_rng(0).standard_normal(len(truth))
    assert equal_error_rate(truth, scores) == pytest.approx(norm.cdf(-1), abs=0.01)


def test_only_the_features_in_the_signal_are_found(tmp_path):
    strengths = [6.0 * (feature in ("voicing", "labial")) for feature in EEG_FEATURES]
    simulate_epochs(strengths, 30, 0).save(tmp_path / "x-epo.fif", verbose="error")
    rates = error_rates(read_responses(tmp_path / "x-epo.fif"), "eng")
    assert all(rates[language][feature] < 0.1 for language in rates for feature in ("voicing", "labial"))
    assert rates["eng"]["continuant"] > 0.3


def test_confusions_follow_equations_21_and_22():
    assert uniform_confusions(["p"], ["p", "b"], 2.0)[0] == pytest.approx([0.8808, 0.1192], abs=1e-4)
    rates = dict.fromkeys(EEG_FEATURES, 0.4) | {"voicing": 0.1}
    assert eeg_confusions(["p"], ["p", "b"], rates)[0] == pytest.approx([0.9, 0.1])
    assert uniform_confusions(["ɲ", "ts"], ["n", "s", "a"], 1.0).argmax(axis=1).tolist() == [0, 1]


def test_the_channel_spells_phones_in_english(tmp_path):
    write(tmp_path / "phones.txt", "<eps> 0\n<sp> 1\nʃ 2\nɱ 3\n")
    run("egs/crowd/local/simulate_eeg.py", "--repeats", 10, tmp_path)
    run(
        "egs/crowd/local/make_feature_channel.py", "--eeg", tmp_path / "simulated-epo.fif", tmp_path, tmp_path
    )
    channel = Misperception.load(tmp_path)
    assert channel.table.sum(axis=(1, 2)) == pytest.approx(1)
    assert channel.table[2][tuple(channel.encode("sh"))] in np.sort(channel.table[2, 1:, 1:], axis=None)[-2:]
    assert channel.letters[channel.table[3, 1:].sum(axis=1).argmax() + 1] == "m"
    assert "nld\tvoicing\t" in (tmp_path / "eeg.tsv").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: None, "columns 'language' and 'phone'"),
        (lambda table: table.assign(phone="ch"), "'ch' is no phone"),
        (lambda table: table.assign(language="en"), "Give --native one of them"),
        (lambda table: table.assign(phone="p"), "contrast the feature"),
        (None, "holds no epochs"),
    ],
)
def test_unfit_epochs_are_refused(tmp_path, change, message):
    path, epochs = write(tmp_path / "x-epo.fif", "text"), simulate_epochs([1.0] * 8, 3, 0)
    if change:
        epochs.metadata = change(epochs.metadata)
        epochs.save(path, overwrite=True, verbose="error")
    assert message in refusal("egs/crowd/local/make_feature_channel.py", "--eeg", path, tmp_path, tmp_path)
