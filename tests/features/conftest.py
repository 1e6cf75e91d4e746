import pytest
import torch
import transformers

# The width and the reach of the convolution are no multiples of what the kernels round to.
SIZES = {
    "hidden_size": 40,
    "intermediate_size": 72,
    "num_hidden_layers": 3,
    "num_attention_heads": 2,
    "conv_depthwise_kernel_size": 7,
    "left_max_position_embeddings": 12,
    "right_max_position_embeddings": 3,
}


@pytest.fixture(scope="session")
def save_conformer():
    """A function that saves a tiny random w2v-BERT in a folder, and returns it."""

    def save(folder, kind=transformers.Wav2Vec2BertModel, **options):
        torch.manual_seed(0)
        model = kind(transformers.Wav2Vec2BertConfig(**SIZES | options)).eval().requires_grad_(False)
        for name, parameter in model.named_parameters():  # As they start, most would have no effect.
            if parameter.ndim == 1:
                parameter.add_(0.2 * torch.randn_like(parameter))
            else:
                parameter.normal_(std=1.0 if "distance" in name else parameter[0].numel() ** -0.5)
        model.save_pretrained(folder)
        transformers.SeamlessM4TFeatureExtractor(padding_value=1.0).save_pretrained(folder)
        return model

    return save


@pytest.fixture(scope="session")
def conformer(save_conformer, tmp_path_factory):
    """A random w2v-BERT of three layers, and its folder."""
    folder = tmp_path_factory.mktemp("conformer")
    return save_conformer(folder), folder


@pytest.fixture(autouse=True)
def usual_precision(monkeypatch):
    monkeypatch.delenv("CRIBLESS_PRECISION", raising=False)
