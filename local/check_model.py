#!/usr/bin/env python3
"""Checks that a model folder is whole, and of a format that this release reads."""

from cribless.jobs import command
from cribless.recogniser import check_model

if __name__ == "__main__":
    command.run(check_model)
