"""Kaldi's topology, trees and transition models, and how their numbers answer to our graph labels.

A unit's label is its phone number in Kaldi, so `phones.txt` serves both, and phone 1 is silence.
A unit's first frame takes the transition that leaves its one state, and its further frames the self-loop.
That is the order which Kaldi calls reordered, and its default.

Contexts are those of `decoding/topology.py`: before a word's first unit, and before silence, stands the
word boundary, whether or not it took any time.
"""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cribless.decoding.lang import BOUNDARY_LABEL
from cribless.decoding.topology import graph_labels
from cribless.errors import InputError
from cribless.files import atomic, write_lines
from cribless.kaldi import programs

_PDF_CLASS = -1  # The key by which a tree asks for the pdf-class. The others are places in the context.
# A tree is a pdf, nothing, or a key with the subtree for each value and the subtree for all other values.
_Tree = int | None | tuple[int, dict[int, "_Tree"], "_Tree"]


def write_topology(path: Path, num_labels: int) -> None:
    """Write the `topo` of LF-MMI for a unit table of this length: one state, with a pdf for its loop."""
    state = "<ForwardPdfClass> 0 <SelfLoopPdfClass> 1 <Transition> 0 0.5 <Transition> 1 0.5"
    phones = " ".join(map(str, range(1, num_labels)))
    entry = [f"<ForPhones> {phones} </ForPhones>", f"<State> 0 {state} </State>", "<State> 1 </State>"]
    write_lines(path, ["<Topology>", "<TopologyEntry>", *entry, "</TopologyEntry>", "</Topology>"])


def make_monophone(num_labels: int, tree: Path, model: Path) -> None:
    """Write a tree without context and its transition model. Its pdfs are `topology.label_outputs`."""
    with tempfile.TemporaryDirectory() as folder, atomic(tree) as new_tree, atomic(model) as new_model:
        write_topology(Path(folder, "topo"), num_labels)
        # In a pipeline, the second would stop reading after the transitions, and could so kill the first.
        programs.run(["gmm-init-mono", "topo", 1, "gmm", programs.writing(new_tree)], cwd=Path(folder))
        copy = ["copy-transition-model", "--binary=true", "gmm", programs.writing(new_model)]
        programs.run(copy, cwd=Path(folder))


@dataclass(frozen=True)
class Transitions:
    """What each transition-id stands for, as arrays by transition-id. Entry 0 is epsilon."""

    phone: np.ndarray
    pdf: np.ndarray
    is_loop: np.ndarray
    states: dict[
        tuple[int, ...], int
    ]  # (phone, HMM state, forward pdf, loop's pdf): its first transition-id.

    @classmethod
    def read(cls, model: Path) -> "Transitions":
        """Read the transition model that begins any of Kaldi's models, of any topology."""
        text = programs.run(
            ["copy-transition-model", "--binary=false", programs.reading(model), "-"]
        ).decode()
        targets: dict[tuple[int, int], list[int]] = {}
        for phones, entry in re.findall(r"<ForPhones>(.*?)</ForPhones>(.*?)</TopologyEntry>", text, re.S):
            for state, body in re.findall(r"<State> (\d+)(.*?)</State>", entry, re.S):
                onward = [int(target) for target in re.findall(r"<Transition> (\d+)", body)]
                targets |= {(int(phone), int(state)): onward for phone in phones.split()}
        rows, states = [(0, -1, 0)], dict[tuple[int, ...], int]()
        for line in re.split("</?T(?:uples|riples)>", text)[1].strip().splitlines()[1:]:
            phone, state, *pdfs = map(int, line.split())
            states[phone, state, pdfs[0], pdfs[-1]] = len(rows)
            rows += [(phone, pdfs[-(to == state)], to == state) for to in targets[phone, state]]
        table = np.array(rows, np.int32)
        return cls(table[:, 0], table[:, 1], table[:, 2].astype(bool), states)


@dataclass(frozen=True)
class Tables:
    """The transition-ids of a unit's first and further frames, each by (unit before, unit).

    `transitions.pdf[first]` and `transitions.pdf[further]` are the network's outputs that they read.
    """

    first: np.ndarray
    further: np.ndarray
    transitions: Transitions

    @classmethod
    def read(cls, tree: Path, model: Path) -> "Tables":
        """Read a monophone or left-biphone tree, and a model of it with the topology of `write_topology`."""
        transitions = Transitions.read(model)
        _, width, centre, _, *rest = programs.run(
            ["copy-tree", "--binary=false", programs.reading(tree), "-"]
        ).split()
        if (int(width), int(centre)) not in ((1, 0), (2, 1)):
            raise InputError(f"{tree} looks beyond the unit before. Give a monophone or left-biphone tree.")
        root, size = _parse(iter(rest)), transitions.phone.max() + 1
        loops = np.zeros((size, size), np.int32)
        for before, unit in np.ndindex(size, size):
            context = {0: before or BOUNDARY_LABEL, int(centre): unit}
            pdfs = [_answer(root, context | {_PDF_CLASS: kind}) for kind in (0, 1)]
            loops[before, unit] = transitions.states.get((unit, 0, *pdfs), 0)
        if (
            not transitions.is_loop[loops[:, 1:]].all()
            or len(transitions.pdf) != 2 * len(transitions.states) + 1
        ):
            raise InputError(f"{model} is not a chain model of {tree}. Give the two that were made together.")
        return cls(loops + (loops > 0), loops, transitions)

    def of_labels(self) -> np.ndarray:
        """The transition-id of each graph label, (graph labels,).

        Further frames' labels name no context, so this does not serve for a biphone tree.
        """
        unit, before, begins = graph_labels(len(self.first))
        return np.where(begins, self.first[before, unit], self.further[before, unit])


def _parse(tokens: Iterator[bytes]) -> _Tree:
    """Read a tree in Kaldi's text form, whose nodes are constants, tables and splits."""
    kind = next(tokens)
    if kind == b"NULL":
        return None
    key = int(next(tokens))
    if kind == b"CE":
        return key
    if kind == b"TE":
        size, _ = int(next(tokens)), next(tokens)
        branches, other = {value: _parse(tokens) for value in range(size)}, None
    else:
        next(tokens)
        values = [int(value) for value in iter(tokens.__next__, b"]")]
        next(tokens)
        branches, other = dict.fromkeys(values, _parse(tokens)), _parse(tokens)
    next(tokens)  # The closing bracket.
    return key, branches, other


def _answer(tree: _Tree, event: dict[int, int]) -> int:
    """The pdf that a tree gives to a context and a pdf-class, or -1."""
    while isinstance(tree, tuple):
        tree = tree[1].get(event[tree[0]], tree[2])
    return -1 if tree is None else tree
