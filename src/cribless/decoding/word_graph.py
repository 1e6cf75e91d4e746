"""The lexicon L and its composition with G. Words are pronounced as they are spelt, or by a lexicon."""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, groupby
from pathlib import Path

import numpy as np
import pywrapfst as fst

from cribless.decoding.arcs import build_fst
from cribless.decoding.grammar import Grammar, make_grammar
from cribless.decoding.lang import BACKOFF, BOUNDARY_LABEL, EPSILON, Lang, labels_of, unit_table, write_fst
from cribless.decoding.spelling import spelling_loop
from cribless.lm.arpa import NEVER, UNK, NgramModel
from cribless.lm.pieces import WORD_END, are_pieces
from cribless.text.orthography import PLAIN, Orthography

# By word, its units' labels. They end in the boundary, or in 0 for a piece that ends no word.
Spellings = Sequence[tuple[int, ...]]
_PAUSE = 2.0  # The cost, in nats, of a pause inside what a text with no spaces writes as one word.


def lexicon_fst(
    spellings: Spellings, backoff_labels: tuple[int, int], owners: np.ndarray | None = None
) -> fst.MutableFst:
    """L: a loop through state 0 for each spelling, and one that lets back-off through.

    `owners` has each spelling's word, if that is not its place in the list.
    """
    owners = np.arange(len(spellings)) if owners is None else owners
    words = np.repeat(owners[1:], [len(spelling) for spelling in spellings[1:]])
    units = np.array([unit for spelling in spellings[1:] for unit in spelling])
    goes_on = units > BOUNDARY_LABEL
    target = goes_on.cumsum() * goes_on
    source = np.roll(target, 1)
    rows = np.column_stack([source, units, words * (source == 0), 0 * units, target])
    final = np.append(0.0, np.full(target.max(), np.inf))
    return build_fst(0, np.vstack([rows, (0, *backoff_labels, 0, 0)]), final).arcsort("olabel")


def _prefix_trees(grammar: Grammar, spellings: Spellings) -> np.ndarray:
    """The arcs of L ∘ G, as determinising and minimising leave them, without the time that those take.

    The words of each state of G form a tree, in which a prefix pays for its likeliest word, so that the beam
    search can use the cost early. Once a word is told apart, it shares its remaining letters with others.
    """
    rows, states = array("d"), len(grammar.arcs)
    endings: dict[tuple[int, int], int] = {}

    def ending(units: tuple[int, ...], target: int) -> int:
        nonlocal states
        for unit in filter(None, reversed(units)):
            source = endings.setdefault((unit, target), states)
            if source == states:
                rows.extend((source, unit, 0, 0.0, target))
                states += 1
            target = source
        return target

    def branch(
        source: int, arcs: list[tuple[tuple[int, ...], float, int, int]], depth: int, paid: float
    ) -> None:
        nonlocal states
        for unit, members in groupby(arcs, key=lambda arc: arc[0][depth]):
            group = list(members)
            if len(group) == 1 or unit == BOUNDARY_LABEL:  # Words that sound alike part only at their end.
                for spelling, cost, word, target in group:
                    rows.extend((source, unit, word, cost - paid, ending(spelling[depth + 1 :], target)))
            else:
                cost, states = min(arc[1] for arc in group), states + 1
                rows.extend((source, unit, 0, cost - paid, states - 1))
                branch(states - 1, group, depth + 1, cost)

    for state, arcs in enumerate(grammar.arcs):
        branch(state, sorted((spellings[word], cost, word, target) for word, cost, target in arcs), 0, 0.0)
    return np.frombuffer(rows).reshape(-1, 5)


def _with_pauses(grammar: Grammar, spellings: Spellings) -> tuple[Grammar, Spellings]:
    """Let a boundary follow any piece. A text with no spaces does not show where a speaker may pause."""
    paused = [(*spelling[:-1], BOUNDARY_LABEL) for spelling in spellings]
    arcs = [
        own
        + [
            (word + len(spellings), cost + _PAUSE, to)
            for word, cost, to in own
            if word and not spellings[word][-1]
        ]
        for own in grammar.arcs
    ]
    return grammar._replace(arcs=arcs), [*spellings, *paused]


def _with_variants(grammar: Grammar, owners: np.ndarray) -> Grammar:
    """Give each further spelling of a word that word's arcs, at the same cost."""
    variants = defaultdict(list)
    for spelling in np.flatnonzero(owners != np.arange(len(owners))).tolist():
        variants[int(owners[spelling])].append(spelling)
    if not variants:
        return grammar
    arcs = [
        own + [(v, cost, to) for word, cost, to in own for v in variants.get(word, ())]
        for own in grammar.arcs
    ]
    return grammar._replace(arcs=arcs)


def unseen_share(model: NgramModel) -> float:
    """How often a word is new, where the model has backed off to unigrams.

    Good and Turing take the share of the words seen once. Those are about the rarer half of a vocabulary.
    A model whose vocabulary was cut has seen more than that as <unk>.
    """
    probs = np.sort([10 ** model.log_probs[0][word,] for word in model.vocabulary])
    return max(float(probs[: len(probs) // 2 + 1].sum()), 10 ** model.log_probs[0].get((UNK,), NEVER))


def make_lang(
    model: NgramModel,
    folder: Path,
    open_vocabulary: bool = False,
    lexicon: dict[str, list[str]] | None = None,
    units: list[str] | None = None,
    new_words: float | None = None,
    orthography: Orthography = PLAIN,
    variants: Mapping[str, list[list[str]]] | None = None,
) -> Lang:
    """Write the lang directory of a model of words or pieces. With `lexicon`, it has only those words.

    `new_words` takes the place of the model's `unseen_share`. `variants` has the further pronunciations
    of the lexicon's words, which the graph accepts as readily as the first.
    """
    in_pieces = are_pieces(lexicon or model.vocabulary)
    lexicon = lexicon or {
        word: orthography.units(word.removesuffix(WORD_END), is_whole=word[-1] == WORD_END or not in_pieces)
        for word in model.vocabulary
    }
    # Each pronunciation after its word's label: all the first ones, and then the rest.
    entries = [*enumerate(lexicon.values(), 1)]
    entries += [(n, said) for n, word in enumerate(lexicon, 1) for said in (variants or {}).get(word, [])]
    units = units or unit_table(chain(orthography.all_units(), *(said for _, said in entries)))
    label = labels_of(units)
    words = [EPSILON, *lexicon, *([UNK] if open_vocabulary or in_pieces else [])]
    spellings: Spellings = [(0,)] + [
        (*(label[unit] for unit in spelling), 0 if in_pieces and words[n][-1] != WORD_END else BOUNDARY_LABEL)
        for n, spelling in entries
    ]
    grammar, owners = make_grammar(model, words), np.array([0, *(n for n, _ in entries)])
    write_fst(folder / "L.fst", lexicon_fst(spellings, (len(units), len(words)), owners))
    write_fst(folder / "G.fst", grammar.to_fst(len(words)))

    def states(rows: np.ndarray) -> int:
        return max(len(grammar.arcs), int(rows[:, [0, 4]].max()) + 1)

    grammar = _with_variants(grammar, owners)
    if in_pieces and orthography.spaces != "words":
        grammar, spellings = _with_pauses(grammar, spellings)
    rows = _prefix_trees(grammar, spellings)
    if in_pieces:  # No piece is written, but a word at each boundary.
        rows[:, 2] = (rows[:, 1] == BOUNDARY_LABEL) * words.index(UNK)
    else:
        rows[:, 2] = owners[rows[:, 2].astype(int)]
    if open_vocabulary and not in_pieces:
        share = new_words or unseen_share(model)
        loop = spelling_loop(list(lexicon.values()), units, share, words.index(UNK), states(rows))
        rows = np.vstack([rows, loop])
    final = np.append(grammar.final, np.full(states(rows) - len(grammar.final), np.inf))
    lang = Lang(
        units, words, lexicon, build_fst(grammar.start, rows, final).connect().arcsort("ilabel"), orthography
    )
    lang.save_tables(folder, BACKOFF)
    write_fst(folder / "LG.fst", lang.graph)
    return lang
