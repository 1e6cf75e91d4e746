"""From features to timed words, with an encoder-decoder."""

import math
from itertools import groupby
from pathlib import Path

import numpy as np
import torch

from cribless.acoustic.batch import pack
from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.model_folder import check_sums
from cribless.decoding.ctm import Token
from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.errors import InputError
from cribless.features.device import device_of
from cribless.seq2seq import ctc_kernel
from cribless.seq2seq.language_model import LanguageModel
from cribless.seq2seq.model import Seq2seqModel
from cribless.seq2seq.search import BeamOptions, search


class Recogniser:
    def __init__(self, model: Path, config: Path, lm: Path | None = None, confidences: bool = False) -> None:
        """The language model is in `lm`, or else in `model`. It is read only if `config` gives it weight."""
        self.model, self._confidences, self._lm = Seq2seqModel.load(model), confidences, None
        check_sums(model)
        self.options = BeamOptions.read(config)
        if self.options.lm_weight:
            found = LanguageModel.load(lm or model)
            if found.units != self.model.units:
                raise InputError(
                    f"{lm or model} and {model} have different letters. Train both on one data set."
                )
            self._lm = found.network

    @torch.inference_mode()
    def words(self, features: np.ndarray) -> list[Token]:
        """Recognise one utterance's normalised features, (frames, dimension), as timed words.

        The times come from CTC, which places each letter at a single frame.
        """
        network = self.model.network
        batch = pack(
            [torch.from_numpy(features)], self.model.front_end.frame_shift, device_of(network), rounded=False
        )
        memory, ctc = network.hear(batch)
        scores = ctc.frames[0].cpu().numpy()
        _, labels, sureness = search(network.decoder, memory, scores, self._lm, self.options)
        path, tokens = ctc_kernel.align(scores, np.array(labels, np.int64)), []
        for is_boundary, group in groupby(range(len(labels)), lambda place: labels[place] == BOUNDARY_LABEL):
            if not is_boundary:
                places = list(group)
                start, end = np.searchsorted(path, [2 * places[0] + 1, 2 * places[-1] + 2]) * FRAME_SHIFT
                posterior = math.exp(sum(sureness[places[0] : places[-1] + 2])) if self._confidences else None
                word = "".join(self.model.units[labels[place]] for place in places)
                tokens.append(Token(word, float(start), float(end), posterior))
        return tokens
