#!/usr/bin/env python3
"""Fetches a corpus: the data directories train, dev and test, unrelated text, and word counts."""

from cribless.jobs import command
from cribless.pipeline.demo import prepare_demo

if __name__ == "__main__":
    command.run(prepare_demo)
