"""One Baum-Welch pass by OpenGrm's baumwelchtrain, on the same model and phones as ours."""

import math
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pywrapfst as fst
from baselines import bigram_grammar, edit_transducer
from timing import timed

from cribless.decoding.supervision import as_log, linear_acceptor


def opengrm_pass(
    program: str, bigram: np.ndarray, weights: np.ndarray, utterances: Sequence[np.ndarray]
) -> float:
    """The processor's seconds for one full-batch iteration, without those for starting and reading its files.

    The arguments after `program` are those of `baselines.openfst_pass`.
    """
    with tempfile.TemporaryDirectory() as scratch:
        grammar, phones, channel, learned = (Path(scratch, name) for name in ("G", "phones", "L", "learned"))
        bigram_grammar(bigram).arcsort("olabel").write(grammar)
        edit_transducer(weights).invert().arcsort("ilabel").write(channel)
        writer = fst.FarWriter.create(phones, "log")
        for number, labels in enumerate(utterances):
            writer[f"{number:08d}"] = as_log(linear_acceptor(labels.tolist()))
        del writer  # That closes it.
        idle, one = (
            timed([program, "--alpha=0", f"--max_iters={passes}", grammar, phones, channel, learned])
            for passes in (0, 1)
        )
    step = re.search(r"batch size (\d+)\) average likelihood: (\S+)", one.output)
    if not step or int(step[1]) != len(utterances) or not math.isfinite(float(step[2])):
        raise RuntimeError(f"baumwelchtrain did not train on all the utterances: {one.output}")
    return one.processor - idle.processor
