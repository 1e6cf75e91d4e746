"""What the recipes' comparisons rest on: tuning on dev, intervals, ensembles and filter banks."""

import numpy as np
import pytest
from helpers import RATE, ROOT, refusal, run, tone, write

from cribless.acoustic.fit import transferred_model
from cribless.acoustic.model import AcousticModel
from cribless.acoustic.scorer import Ensemble, load_scorer, write_ensemble
from cribless.decoding.options import SearchOptions
from cribless.decoding.tuning import HYBRID_AXES, tuned
from cribless.errors import InputError
from cribless.features.frontend import FrontEnd
from cribless.features.store import FeatureStore
from cribless.report.results import read_intervals, read_results
from cribless.seq2seq.search import BeamOptions
from cribless.text.textfile import read_lines, read_transcripts, write_transcripts


def test_the_search_walks_to_the_least_error():
    def error(options):
        return abs(np.log(options.acoustic_scale / 1.7)) + abs(options.deletion_penalty + 0.9)

    best, least = tuned(SearchOptions(beam=9.0), HYBRID_AXES, error)
    assert (best.acoustic_scale, best.deletion_penalty, best.beam, least) == (1.728, -0.8, 9.0, error(best))


@pytest.mark.parametrize(("lm_weight", "expected"), [(0.0, 0.0), (0.5, 0.05)])
def test_an_encoder_decoders_weights_stay_within_their_limits(lm_weight, expected):
    def error(options):
        return options.lm_weight - options.ctc_weight + abs(options.letter_bonus - 0.7)

    first = BeamOptions(ctc_weight=0.8, lm_weight=lm_weight)
    assert tuned(first, first.axes(), error)[0] == BeamOptions(10, 1.0, expected, 0.6)


def test_epochs_double_until_dev_gets_worse_and_the_best_model_is_kept(universal, tmp_path):
    """The trainer is a stand-in, which gives a trained model for 4 epochs and an untrained one otherwise."""
    home, model = universal.parent, AcousticModel.load(universal)
    transferred_model(FeatureStore(home / "feats"), model.units, model, 0).save(tmp_path / "untrained")
    trainer = write(
        tmp_path / "train",
        f'#!/bin/bash\nfrom="{tmp_path}/untrained"\n(($2 != 4)) || from="{universal}"\n'
        'cp "$from"/{model.json,frontend.json,network.safetensors} "${!#}"\n'
        'echo "$CRIBLESS_PROGRESS" >"${!#}/watched"\n',
    )
    trainer.chmod(0o755)
    said = read_transcripts(home / "text").items()
    write_transcripts(tmp_path / "truth", {name: [u for u in units if u != "<sp>"] for name, units in said})
    options = ["--epochs", 2, "--metric", "PER", "--decode-config", ROOT / "egs/universal/conf/decode.conf"]
    inputs = [universal, home / "feats", tmp_path / "truth", trainer, "feats", "labels"]
    done = run("utils/once.py", ROOT / "steps/tune_training.sh", *options, *inputs, best := tmp_path / "best")
    errors = dict(line.split("\t") for line in read_lines(best / "trials.tsv")[1:])
    assert list(errors) == [f"--epochs {epochs}" for epochs in (2, 4, 8)] and float(errors["--epochs 4"]) < 10
    assert f"best with --epochs 4 has a PER of {errors['--epochs 4']} on dev" in done.stderr
    assert (best.parent / "best_trials/1_8/watched").read_text() == f"{best}_trials/1_8/.progress\n"
    assert read_lines(best / "chosen") == ["--epochs 4"] and SearchOptions.read(best / "decode.conf")
    assert (best / "network.safetensors").read_bytes() == (universal / "network.safetensors").read_bytes()
    assert "expected 7 arguments" in refusal("steps/tune_training.sh", universal, tmp_path)


def test_an_interval_is_as_wide_as_the_binomials(tmp_path):
    ref = write(tmp_path / "ref", "".join(f"u{n} a\n" for n in range(400)))
    hyp = write(tmp_path / "hyp", "".join(f"u{n} {['', 'b', 'a', 'a'][n % 4]}\n" for n in range(400)))
    table, twice = tmp_path / "results.tsv", ["--row", "s", "test", ref, hyp] * 2
    run("local/write_results.py", "--metrics", "WER", "deletions", *twice, table)
    assert read_results(table) == {("s", "test", "WER"): 50, ("s", "test", "deletions"): 25}
    assert read_intervals(table)["s", "test", "WER"] == pytest.approx((45.1, 54.9), abs=0.4)
    run("local/render_results.py", write(tmp_path / "notes", "#"), table, table, tmp_path / "page")
    assert "| s | test | WER | 50.0 (45." in (tmp_path / "page").read_text()


def test_an_ensemble_averages_the_scores_of_networks_of_any_depth(universal, tmp_path):
    store, model = FeatureStore(universal.parent / "feats"), AcousticModel.load(universal)
    deeper = transferred_model(store, model.units, model, 0, more_layers=2)
    assert len(deeper.network.layers) == 4
    assert deeper.network.layers[1].widen.weight.equal(model.network.layers[1].widen.weight)
    deeper.save(tmp_path / "deeper")  # Its outputs are all zero.
    write_ensemble([universal, tmp_path / "deeper"], tmp_path / "both")
    names = [store.data.utterances[0].name]
    alone, both = (
        next(load_scorer(folder).outputs(store, names)) for folder in (universal, tmp_path / "both")
    )
    np.testing.assert_allclose(both, alone / 2, atol=1e-5)
    transferred_model(store, model.units[:-1], model, 0).save(tmp_path / "other")
    with pytest.raises(InputError, match="other units"):
        Ensemble([universal, tmp_path / "other"])


def test_filter_banks_put_a_tone_in_its_mel_band():
    bands = FrontEnd("fbank").extractor()(tone(1, 1000).astype(np.float32))
    lowest, wanted, highest = np.log1p(np.array([20, 1000, RATE / 2]) / 700)
    assert bands.shape == (98, 80)
    assert bands.mean(axis=0).argmax() + 1 == round(81 * (wanted - lowest) / (highest - lowest))
