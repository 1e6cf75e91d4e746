#!/usr/bin/env python3
"""Writes <folder>/channel.json, a start for steps/decipher.sh: how <universal> might hear each letter."""

from cribless.jobs import command
from cribless.steps.decipherment import make_start

if __name__ == "__main__":
    command.run(make_start)
