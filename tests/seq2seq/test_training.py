import numpy as np
import pytest
import torch
from helpers import write

from cribless.acoustic.batch import pack
from cribless.acoustic.network import Shape
from cribless.decoding.lang import unit_table
from cribless.errors import InputError
from cribless.seq2seq.network import Seq2seq, Sizes
from cribless.seq2seq.recurrent import Lstm, ProjectedBlstm
from cribless.seq2seq.text import Durations, Sentences, Sounds, even_batches
from cribless.seq2seq.training import TextOptions, add_gradient, schedule

UNITS = unit_table("abc")


def network(augmentation):
    torch.manual_seed(0)
    made = Seq2seq(Sizes(Shape(4, len(UNITS), 1, 8, 4), 2, 8, augmentation, len(UNITS)))
    torch.nn.init.normal_(made.lower.output.weight)
    return made


def test_the_blstm_is_pytorchs_on_each_sequence_alone():
    torch.manual_seed(0)
    own, stock = ProjectedBlstm(3, 4, 5), torch.nn.LSTM(3, 4, bidirectional=True)
    stock.load_state_dict(
        own.onward.state_dict() | {f"{n}_reverse": w for n, w in own.back.state_dict().items()}
    )
    frames, lengths = torch.randn(3, 7, 3), torch.tensor([7, 2, 5])
    for found, given, length in zip(own(frames, lengths), frames, lengths, strict=True):
        wanted = torch.nn.functional.layer_norm(own.project(stock(given[:length])[0]), [5])
        torch.testing.assert_close(found[:length], wanted, atol=1e-4, rtol=0)


@pytest.mark.parametrize("source", ["speech", "mmda", "psda"])
def test_padding_changes_no_score(source):
    made, before = network("none" if source == "speech" else source), torch.tensor([[0, 2, 3, 4]])
    inputs = [torch.randn(n, 4) if source == "speech" else torch.randint(5, (n,)) for n in (7, 20)]

    def first_scores(batch):
        memory, _ = (
            made.hear(pack(batch, 0.03, torch.device("cpu"))) if source == "speech" else made.read(batch)
        )
        return made.decoder(memory, before.expand(len(batch), -1), made.decoder.start(memory))[0][0]

    torch.testing.assert_close(first_scores(inputs), first_scores(inputs[:1]), atol=1e-4, rtol=0)


@pytest.mark.parametrize(("kind", "untouched"), [("mmda", {"lower", "upper"}), ("psda", set())])
def test_text_reaches_the_acoustic_encoder_only_in_psda(kind, untouched):
    made = network(kind)
    add_gradient(made.decoder, *made.read([torch.tensor([2, 2, 3, 3, 3, 4])]), [torch.tensor([2, 3, 4])], 0.5)
    assert {
        name.split(".")[0] for name, weight in made.named_parameters() if weight.grad is None
    } == untouched


def test_durations_have_the_speechs_mean_and_keep_the_order():
    symbols, random = np.tile([1, 2, 3], 2000), np.random.default_rng(0)
    clean, noisy = (Durations(3.5, noise).stretched(symbols, random) for noise in (0.0, 0.3))
    kept, frames = clean.unique_consecutive(return_counts=True)
    assert kept.tolist() == symbols.tolist()
    assert (frames.float().mean(), frames.float().std()) == pytest.approx((3.5, 1.4), abs=0.08)
    assert (noisy == 0).float().mean() == pytest.approx(0.15, abs=0.02)


def test_a_word_is_read_as_its_phones_or_else_its_letters():
    sounds = Sounds(UNITS, {"ab": ["P", "a", "P"]})
    assert sounds(["ab", "ca"]).tolist() == [5, 6, 5, 4, 2] and len(sounds) == 7


def test_a_pass_has_each_item_once_in_batches_that_fit():
    lengths = (random := np.random.default_rng(0)).integers(1, 60, 4500)
    batches = list(even_batches(lengths, 200, random))
    assert sorted(np.concatenate(batches)) == list(range(4500))
    assert all(len(batch) * lengths[batch].max() <= 200 for batch in batches)


def test_long_sentences_are_cut_and_foreign_ones_counted(tmp_path, caplog):
    caplog.set_level("INFO")
    text = Sentences(write(tmp_path / "text", "abc " * 50 + "ba\n\nax\n"), UNITS)
    assert [word for place in range(3) for word in text[place]] == ["abc"] * 50 + ["ba"]
    assert "3 of 4 sentences" in caplog.text
    with pytest.raises(InputError, match="no sentence of .* keeps to the transcripts' letters"):
        Sentences(write(tmp_path / "other", "xyz\n"), UNITS)


def test_pretraining_comes_first_and_then_text_has_its_share(tmp_path):
    text, speech = Sentences(write(tmp_path / "text", "ab\nc\n"), UNITS), [[np.array([0])] * 10] * 4
    first, *rest = schedule(speech, text, TextOptions(7, 0.2, 0.0, 10), np.random.default_rng(0))
    assert [turn.is_text for turn in first] == [True] * 7
    later = [turn.is_text for epoch in rest for turn in epoch]
    assert (later.count(True), later.count(False)) == (10, 40)


def test_an_lstm_leaves_cudas_autocast(monkeypatch):
    """Without a GPU, the flag is set by hand, and the processor's kernel notes what it is called under."""
    seen, stock = [], torch.nn.LSTM.forward

    def noting(self, frames, state):
        seen.append((torch.is_autocast_enabled("cuda"), frames.dtype))
        return stock(self, frames, state)

    monkeypatch.setattr(torch.nn.LSTM, "forward", noting)
    torch.set_autocast_enabled("cuda", True)
    try:
        Lstm(3, 4)(torch.ones(1, 2, 3, dtype=torch.bfloat16))
    finally:
        torch.set_autocast_enabled("cuda", False)
    assert seen == [(False, torch.float32)]
