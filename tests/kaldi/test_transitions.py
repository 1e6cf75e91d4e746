"""Our tables of transition-ids, against what Kaldi's programs make of the same alignments."""

import numpy as np
import pytest
import pywrapfst as fst
from transition_ids import of_path, relabel

from cribless.decoding.topology import expand, label_outputs, pair_label
from cribless.errors import InputError
from cribless.kaldi import transitions

SIZE = 5
# Silence, the word 2 3 3, silence, and the word 4.
PATH = np.array([1, 2, pair_label(1, 2, SIZE), 4, pair_label(2, 3, SIZE), 6, 6, pair_label(3, 3, SIZE), 6, 1])


@pytest.fixture(scope="module")
def folder(kaldi, tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's | ε:1")
    transitions.make_monophone(SIZE, folder / "mono.tree", folder / "mono.mdl")
    transitions.write_topology(folder / "topo", SIZE)
    (folder / "sets").write_text("1\n2\n3\n4\n")
    kaldi.run(["gmm-init-biphone", "--shared-phones=sets", "topo", 1, "bi.mdl", "bi.tree"], cwd=folder)
    return folder


def tables(folder, name):
    return transitions.Tables.read(folder / f"{name}.tree", folder / f"{name}.mdl")


def through(kaldi, folder, alignment, *command):
    line = f"u {' '.join(map(str, alignment))}\n".encode()
    printed = kaldi.run([*command, "ark:-", "ark,t:-"], stdin=line, cwd=folder)
    return [int(word) for word in printed.split()[1:] if word != b";"]


def test_a_monophone_model_has_our_outputs(folder):
    mono = tables(folder, "mono")
    assert (mono.transitions.pdf[mono.of_labels()] == label_outputs(SIZE)).all()


@pytest.mark.parametrize("name", ["mono", "bi"])
def test_kaldi_reads_the_same_phones_and_pdfs_off_a_path(kaldi, folder, name):
    read = tables(folder, name)
    alignment = of_path(read, PATH)
    lengths = through(kaldi, folder, alignment, "ali-to-phones", "--write-lengths", f"{name}.mdl")
    assert lengths == [1, 2, 2, 2, 3, 3, 3, 2, 1, 1]
    pdfs = through(kaldi, folder, alignment, "ali-to-pdf", f"{name}.mdl")
    assert pdfs == read.transitions.pdf[alignment].tolist()


def test_kaldi_converts_a_word_to_the_same_biphones(kaldi, folder):
    mono = of_path(tables(folder, "mono"), PATH)
    converted = through(kaldi, folder, mono, "convert-ali", "mono.mdl", "bi.mdl", "bi.tree")
    assert converted[2:-1] == of_path(tables(folder, "bi"), PATH)[2:-1].tolist()


@pytest.mark.parametrize("name", ["mono", "bi"])
def test_a_relabelled_graph_reads_a_path_at_the_same_cost(folder, name):
    def line(labels):
        graph = fst.VectorFst()
        graph.add_states(len(labels) + 1)
        for state, label in enumerate(labels):
            graph.add_arc(state, fst.Arc(int(label), int(label), 0, state + 1))
        return graph.set_start(0).set_final(len(labels))

    def cost(labels, graph):
        return float(fst.shortestdistance(fst.compose(line(labels), graph), reverse=True)[0])

    graph, read = fst.convert(expand(line([2, 3, 3, 1]), SIZE), "const"), tables(folder, name)
    assert cost(of_path(read, PATH), relabel(read, graph)) == pytest.approx(cost(PATH, graph))


def test_a_tree_of_another_model_is_refused(folder):
    with pytest.raises(InputError, match="not a chain model of"):
        transitions.Tables.read(folder / "bi.tree", folder / "mono.mdl")
