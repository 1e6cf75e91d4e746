#!/usr/bin/env python3
"""Gathers an acoustic model, its graph and its search's options into one folder that can be moved."""

from cribless.jobs import command
from cribless.steps.decoding import export_model

if __name__ == "__main__":
    command.run(export_model)
