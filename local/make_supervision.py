#!/usr/bin/env python3
"""Turns a Kaldi text file into supervision: an acceptor for each utterance that has any tokens."""

from cribless.jobs import command
from cribless.steps.labels import make_supervision

if __name__ == "__main__":
    command.run(make_supervision)
