"""Computing a data directory's features."""

from functools import partial
from pathlib import Path
from typing import Annotated

from cribless.audio.augment import Augmentation
from cribless.data.datadir import TABLES, read_data_dir, write_data_dir
from cribless.data.wav_scp import check_commands
from cribless.environment import recipes
from cribless.errors import InputError
from cribless.features.device import encoders_at_once
from cribless.features.extract import FeatureCache, write_features, write_from_below
from cribless.features.frontend import SPECTRAL, TUNED, FrontEnd, choose_front_end
from cribless.features.store import FeatureStore, index_features
from cribless.jobs.launch import Jobs
from cribless.jobs.options import Count, Positive
from cribless.jobs.tool import share
from cribless.ownership import check_free


def _compute(
    data: Path, folder: Path, augmentation: Augmentation, reuse: Path | None, shares: int, job: int
) -> None:
    given, front_end, known = read_data_dir(data), FrontEnd.load(folder), {}
    if reuse:
        store = FeatureStore(reuse)
        store.check_front_end(front_end)
        known = store.locations_of(given)
    mine, ark = share(given.utterances, job, shares), folder / f"feats.{job}.ark"
    write_features(given, mine, FeatureCache(front_end), ark, augmentation, known)


def _compute_top(below: Path, folder: Path, shares: int, job: int) -> None:
    store = FeatureStore(below)
    names = [utterance.name for utterance in share(store.data.utterances, job, shares)]
    write_from_below(store, names, FrontEnd.load(folder), folder / f"feats.{job}.ark")


def make_features(
    data: Path,
    folder: Path,
    *,
    like: Annotated[Path | None, "a model, whose front end replaces the next three options"] = None,
    encoder: Annotated[str, "a Hugging Face speech encoder, mfcc or fbank"] = "facebook/wav2vec2-base-960h",
    encoder_layer: Annotated[Count, "the encoder is cut after this layer"] = 7,
    mfcc_config: Annotated[Path | None, "by default, conf/mfcc.conf"] = None,
    speed: Annotated[Positive, "the speech is played so many times as fast, for steps/train.sh --copy"] = 1.0,
    distort: Annotated[int, "if not 0, a seed: each utterance gets a random room, noise and codec too"] = 0,
    reuse: Annotated[Path | None, "like features, not augmented, whose utterances need no computing"] = None,
    without_top: Annotated[int, "the encoder is cut so many layers lower, for steps/train.sh --below"] = 0,
    below: Annotated[Path | None, "features from a lower layer, so that only the top is computed"] = None,
    jobs: Jobs,
) -> None:
    """Copies a data directory and adds its features. They are cached by audio content and front end."""
    given, augmentation = read_data_dir(data), Augmentation(speed, distort)
    if reuse and reuse.resolve() == folder.resolve():
        raise InputError(f"{folder} is --reuse too, and would be overwritten. Choose another output folder.")
    if reuse and augmentation != Augmentation(1.0, 0):
        raise InputError("--reuse cannot go with --speed or --distort. Drop one of the two.")
    if below and (reuse or augmentation != Augmentation(1.0, 0) or below.resolve() == folder.resolve()):
        raise InputError("--below needs another output folder, and no --reuse, --speed or --distort.")
    check_commands(data)
    check_free(folder / name for name in (*TABLES, "feats.scp", "cmvn.npy", TUNED))
    if like:
        front_end = FrontEnd.load(like).pinned()
    else:
        front_end = choose_front_end(encoder, encoder_layer, mfcc_config or recipes() / "conf/mfcc.conf")
    front_end = front_end.below(without_top) if without_top else front_end
    if below:
        FeatureStore(below).check_lies_below(front_end, given)
    front_end.download()
    front_end.save(folder)
    write_data_dir(folder, given)
    shares = jobs.shares_of(len(given.utterances))
    if jobs.is_local and front_end.encoder not in SPECTRAL:  # The jobs share any GPU's memory.
        shares = encoders_at_once(shares)
    if below:
        compute = partial(_compute_top, below, folder, shares)
    else:
        compute = partial(_compute, data, folder, augmentation, reuse, shares)
    jobs.run_each(folder / "log/features.JOB.log", compute, range(1, shares + 1))
    index_features(folder, shares)
