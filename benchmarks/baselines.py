"""The usual ways to do the costly parts, which compare.py times beside ours."""

import math
from collections.abc import Sequence
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np
import pywrapfst as fst
import torch
import transformers

from cribless.decoding.arcs import build_fst, to_arcs
from cribless.decoding.options import SearchOptions
from cribless.decoding.supervision import linear_acceptor
from cribless.features import pretrained


def edit_transducer(weights: np.ndarray) -> fst.MutableFst:
    """L ∘ A, with the four phases of the kernels. An output label of 0 is an insertion."""
    rows = []
    for state in range(4):
        for (letter, phone), weight in np.ndenumerate(weights):
            unheard_boundary = letter == 1 and not phone
            if weight and ((letter and phone) or (state % 2 == 0 if unheard_boundary else state < 2)):
                target = 0 if letter and phone else state + 1 if unheard_boundary else 2
                rows.append((state, phone, letter, -math.log(weight), target))
    return build_fst(0, np.array(rows), np.zeros(4), "log")


def bigram_grammar(bigram: np.ndarray) -> fst.MutableFst:
    """G, from `bigram_matrix`."""
    rows = [(y, z, z, -math.log(p), z) for (y, z), p in np.ndenumerate(bigram) if z and p]
    with np.errstate(divide="ignore"):
        return build_fst(0, np.array(rows), -np.log(bigram[:, 0]), "log").arcsort("ilabel")


def openfst_pass(bigram: np.ndarray, weights: np.ndarray, utterances: Sequence[np.ndarray]) -> float:
    """The E-step on X ∘ (L ∘ A ∘ G), as far as each arc's posterior. Returns the log-likelihood per phone."""
    model, total = fst.compose(edit_transducer(weights), bigram_grammar(bigram)).arcsort("ilabel"), 0.0
    for phones in utterances:
        graph = fst.compose(fst.arcmap(linear_acceptor(phones.tolist()), map_type="to_log"), model)
        before, after = (
            np.array(list(map(float, fst.shortestdistance(graph, reverse=r)))) for r in (False, True)
        )
        arcs = to_arcs(graph)
        np.bincount(
            arcs.label, arcs.weight * np.exp(after[arcs.start] - before[arcs.sources()] - after[arcs.target])
        )
        total -= after[arcs.start]
    return total / sum(map(len, utterances))


class StockRecogniser:
    """The model as its own page shows it, with threads on every core. Of Whisper, only the encoder."""

    def __init__(self, name: str) -> None:
        self._prepare = pretrained.load(transformers.AutoFeatureExtractor, name)
        if pretrained.load(transformers.AutoConfig, name).is_encoder_decoder:
            self._model = pretrained.load(transformers.AutoModel, name).get_encoder().eval()
        else:
            self._model = pretrained.load(transformers.AutoModelForCTC, name).eval()

    @torch.inference_mode()
    def __call__(self, samples: np.ndarray) -> torch.Tensor:
        return self._model(**self._prepare(samples, sampling_rate=16000, return_tensors="pt"))[0]


class KaldiDecoder:
    def __init__(self, graph: Path, options: SearchOptions) -> None:
        self._graph, self._options = kaldifst.StdConstFst.read(str(graph)), options

    def __call__(self, scores: np.ndarray) -> list[int]:
        """The word labels, for scores with a column for each graph label from 1."""
        limits = kaldi_decoder.FasterDecoderOptions(self._options.beam, self._options.max_active)
        search = kaldi_decoder.FasterDecoder(self._graph, limits)
        search.decode(kaldi_decoder.DecodableCtc(scores))
        return kaldifst.get_linear_symbol_sequence(search.get_best_path()[1])[2]
