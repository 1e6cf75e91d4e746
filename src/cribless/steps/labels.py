"""Labels to train on: from a Kaldi text file, from a person's corrections, and from a model's own search."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cribless.acoustic.frames import FRAME_SHIFT
from cribless.acoustic.scorer import load_scorer
from cribless.corrections.correction import read_corrections, spoken_words, why_unfit
from cribless.corrections.merge import merge
from cribless.data.datadir import read_data_dir, write_data_dir
from cribless.data.sample import choose
from cribless.decoding.ctm import read_ctm, write_ctm
from cribless.decoding.lang import read_symbols, unit_table
from cribless.decoding.length import letters_in, penalty_for
from cribless.decoding.search import Aligner
from cribless.decoding.supervision import ARCHIVE, Supervision
from cribless.errors import InputError
from cribless.features.store import FeatureStore
from cribless.files import write_lines
from cribless.ownership import remove
from cribless.recogniser import GraphRecogniser
from cribless.text.normalise import TextSummary
from cribless.text.orthography import PLAIN, Orthography
from cribless.text.textfile import read_table, read_transcripts, with_options, write_table

log = logging.getLogger(__name__)

_MEASURED_SECONDS = 300.0  # Of the speech, to find a deletion penalty.


def make_supervision(
    text: Path,
    folder: Path,
    *,
    lang: Annotated[
        Path | None, "the tokens are words, to be spelt in its letters; without it they are units"
    ] = None,
    letters_of: Annotated[Path | None, "likewise, in a prepared text's alphabet"] = None,
    units: Annotated[Path | None, "a folder whose phones.txt the units keep to"] = None,
    skip_foreign: Annotated[
        bool, "if true, utterances with units that the table lacks are passed over"
    ] = False,
    nearest: Annotated[bool, "if true, a phone that the table lacks becomes the nearest that it has"] = False,
) -> None:
    """Turns a Kaldi text file into supervision: an acceptor for each utterance that has any tokens."""
    transcripts, are_words = read_transcripts(text), lang or letters_of
    orthography = Orthography.load(are_words) if are_words else PLAIN
    if orthography != PLAIN:
        transcripts = {name: orthography.words(" ".join(said)) for name, said in transcripts.items()}
    sequences = {
        name: orthography.spell(said) if are_words else said for name, said in transcripts.items() if said
    }
    heard = {unit for sequence in sequences.values() for unit in sequence}
    if source := letters_of:
        table = unit_table(orthography.all_units() or TextSummary.load(source).alphabet)
    else:
        source = lang or units
        table = read_symbols(source / "phones.txt") if source else unit_table(heard)
    foreign = sorted(heard - set(table))
    if foreign and nearest:
        from cribless.lexicon.units import to_inventory  # It is slow to load.

        near = {phone: to_inventory(phone, table) for phone in foreign}
        log.info("Phones are taken as: %s", ", ".join(f"{p} {'+'.join(near[p]) or 'none'}" for p in foreign))
        sequences = {name: [u for p in said for u in near.get(p, [p])] for name, said in sequences.items()}
    elif foreign and skip_foreign:
        log.info("Passing over the utterances with the letters %s", " ".join(foreign))
        sequences = {name: said for name, said in sequences.items() if set(foreign).isdisjoint(said)}
    elif foreign:
        raise InputError(f"{text} has the letter '{foreign[0]}', and {source} does not. Normalise it.")
    if not sequences:
        raise InputError(f"{text} has no labels to train on. Check that the recordings hold speech.")
    log.info("%d of %d utterances have labels", len(sequences), len(transcripts))
    Supervision.from_sequences(table, sequences).save(folder)
    orthography.save(folder)


def add_corrections(corrections: Path, data: Path, heard: Path, lang: Path, folder: Path) -> None:
    """Join corrections to a data directory. `heard` is a machine's Kaldi text of it, to divide long ones by.

    The result is a data directory in which the file `corrected` has the text of each corrected utterance. It
    is supervision for those utterances too, if any can be trained on.
    """
    units, orthography = read_symbols(lang / "phones.txt"), Orthography.load(lang)
    merged, texts = merge(read_data_dir(data), read_corrections(corrections), read_transcripts(heard))
    labels = {
        name: orthography.spell(spoken_words(text, orthography))
        for name, text in texts.items()
        if not why_unfit(text, units, orthography)
    }
    write_data_dir(folder, merged)
    orthography.save(folder)
    write_table(folder / "corrected", texts)
    remove(folder / ARCHIVE)
    if labels:
        Supervision.from_sequences(units, labels).save(folder)
    log.info("%d of %d corrected utterances are labels", len(labels), len(texts))


def align_corrections(corrected: Path, model: Path, feats: Path, decoding: Path, folder: Path) -> None:
    """Copy a decoding's `ctm`, with the corrected utterances' words and their times put in."""
    scorer, texts, orthography = load_scorer(model), read_table(corrected), Orthography.load(corrected.parent)
    aligner, tokens = Aligner(scorer.units, scorer.tree, orthography), read_ctm(decoding / "ctm")
    for name, outputs in zip(texts, scorer.outputs(FeatureStore(feats), texts), strict=True):
        tokens[name] = aligner.align(spoken_words(texts[name], orthography), outputs, FRAME_SHIFT)
    write_ctm(folder / "ctm", tokens)


def hold_length(
    config: Path,
    graph: Path,
    model: Path,
    feats: Path,
    text: Path,
    folder: Path,
    *,
    may_grow: bool,
    may_lose: float,
) -> None:
    """Write `decode.conf`: `config`, with the deletion penalty at which the model writes as much as `text`.

    That is an earlier model's transcripts of the same speech, of which a few minutes are decoded. The model
    may write more if `may_grow`; and less by the share `may_lose`, if only a high penalty would keep that.
    """
    recogniser = GraphRecogniser(model, graph, config, confidences=False, lattices=False)
    store, earlier, decoder = FeatureStore(feats), read_transcripts(text), recogniser.decoder
    shared = [u for u in store.data.utterances if u.name in earlier]
    names = [shared[n].name for n in choose([u.end - u.start for u in shared], _MEASURED_SECONDS)]
    options, outputs = decoder.options, list(recogniser.scorer.outputs(store, names))

    def length_at(penalty: float) -> int:
        decoder.options = replace(options, deletion_penalty=penalty)
        found = (decoder.decode(own, FRAME_SHIFT).tokens for own in outputs)
        return letters_in(([token.text for token in tokens] for tokens in found), decoder.orthography)

    wanted = letters_in((earlier[name] for name in names), decoder.orthography)
    penalty = penalty_for(length_at, wanted, options.deletion_penalty, may_grow, may_lose)
    log.info("The deletion penalty is %.2f", penalty)
    write_lines(folder / "decode.conf", with_options(config, {"deletion_penalty": f"{penalty:.2f}"}))
