import os
import shutil

import pytest
import tiny
from selenium import webdriver

from cribless.errors import InputError
from cribless.kaldi import programs

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
)

# The longest files start first, so that the short ones even out the processes at the end. The third makes
# the run that later ones share, while the first two need only the phone recogniser.
LONGEST = [
    "main_job",
    "tuned_encoder",
    "slurm",
    "interfaces",
    "kaldi_engine",
    "installed",
    "few_transcripts",
    "cipher",
    "faults",
]

# The width and the reach of the convolution are no multiples of what the kernels round to.
CONFORMER = {
    "hidden_size": 40,
    "intermediate_size": 72,
    "num_hidden_layers": 3,
    "num_attention_heads": 2,
    "conv_depthwise_kernel_size": 7,
    "left_max_position_embeddings": 12,
    "right_max_position_embeddings": 3,
}


def pytest_collection_modifyitems(items):
    place = {f"test_{name}.py": number for number, name in enumerate(LONGEST)}
    items.sort(key=lambda item: place.get(item.path.name, len(place)))


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """No test reads or fills the user's own cache."""
    os.environ["CRIBLESS_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["CRIBLESS_TORCH_INDEX"] = "none"
    os.environ.pop("WSL_DISTRO_NAME", None)  # It changes the links in ELAN files.
    os.environ["OMP_WAIT_POLICY"] = "passive"  # Threads that spin would starve the other test process.


@pytest.fixture(scope="session")
def universal(tmp_path_factory):
    """A phone recogniser of another made-up language."""
    return tiny.made_once(tmp_path_factory, "universal", tiny.train_universal) / "model"


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory, universal):
    return tiny.undisturbed_run(tmp_path_factory, universal)


@pytest.fixture(scope="session")
def save_conformer():
    """A function that saves a tiny random w2v-BERT in a folder, and returns it."""

    import torch
    import transformers

    def save(folder, kind=transformers.Wav2Vec2BertModel, **options):
        torch.manual_seed(0)
        model = kind(transformers.Wav2Vec2BertConfig(**CONFORMER | options)).eval().requires_grad_(False)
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


@pytest.fixture(scope="session")
def kaldi():
    """The module that runs Kaldi's own programs."""
    try:
        programs.require()
    except InputError as error:
        pytest.skip(str(error))
    return programs


@pytest.fixture(scope="module")
def browser():
    chromium, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not chromium or not driver:
        pytest.skip("The pages' tests need chromium and chromedriver.")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in [*FLAGS.split(), "disable-sync", "mute-audio", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened
