#!/usr/bin/env python3
"""Normalises texts, or folders of texts, into <folder>/text: a sentence of words on each line."""

from cribless.jobs import command
from cribless.steps.inputs import prepare_text

if __name__ == "__main__":
    command.run(prepare_text)
