#!/usr/bin/env python3
"""Writes <folder>/HCLG.fst: <graph> over the transition-ids of a model that Kaldi trained."""

from cribless.jobs import command
from cribless.steps.decoding import make_kaldi_graph

if __name__ == "__main__":
    command.run(make_kaldi_graph)
