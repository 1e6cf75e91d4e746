#!/usr/bin/env python3
"""Writes a random part of a data directory as another. A smaller part lies within a larger one."""

from cribless.jobs import command
from cribless.steps.inputs import subset_data_dir

if __name__ == "__main__":
    command.run(subset_data_dir)
