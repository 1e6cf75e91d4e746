"""The model that a training by Kaldi ends in: `final.mdl`, and the same network in our own form."""

import shutil
from pathlib import Path

import numpy as np
import safetensors.numpy

from cribless.acoustic.model_folder import KALDI, MODEL, MODEL_VERSION, write_description
from cribless.decoding.lang import write_symbols
from cribless.features.frontend import FrontEnd
from cribless.files import atomic, copy_file, read_json, write_lines
from cribless.kaldi import nnet, programs
from cribless.kaldi.hmm import Hmm
from cribless.kaldi.iterations import PLAN, SCRATCH, Plan, averaging

_WEIGHTS = "network.safetensors"


def _tensors(folder: Path) -> dict[str, np.ndarray]:
    return safetensors.numpy.load((folder / _WEIGHTS).read_bytes())


def write_model(folder: Path) -> None:
    """Make the model in `folder` from its last iteration and any models to average with. Clear the rest."""
    scratch = folder / SCRATCH
    plan, pdfs = Plan.load(scratch), Hmm.read(scratch / "tree", scratch / "0.trans_mdl").pdfs()
    trained = nnet.from_nnet3(programs.run(averaging(len(plan.rates), plan.jobs), cwd=scratch))
    networks = [nnet.with_outputs(trained, pdfs), *(_tensors(Path(other)) for other in plan.average_with)]
    weights = {name: np.mean([network[name] for network in networks], axis=0) for name in trained}
    raw = nnet.to_nnet3(nnet.with_outputs(weights, np.argsort(pdfs)))
    with atomic(folder / "final.mdl") as final, final.open("wb") as file:
        programs.run(["nnet3-am-init", "0.trans_mdl", "-", "-"], stdin=raw, stdout=file, cwd=scratch)
    for name in ("tree", "den.fst", "bigram.fst"):
        copy_file(scratch / name, folder / name)
    FrontEnd.load(scratch).save(folder)
    write_lines(folder / "frame_subsampling_factor", [str(nnet.SUBSAMPLING)])
    tensors, description = _tensors(scratch) | weights, read_json(scratch / MODEL, MODEL_VERSION)
    with atomic(folder / _WEIGHTS) as stored:
        stored.write_bytes(safetensors.numpy.save(tensors))
    write_symbols(folder / "phones.txt", description["units"])
    write_description(folder, description["units"], description["shape"], KALDI)
    (scratch / PLAN).unlink()  # First, lest a half-deleted training be resumed.
    shutil.rmtree(scratch)
