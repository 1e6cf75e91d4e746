#!/usr/bin/env python3
"""Merges listeners' transcripts of each clip, weighing each listener by a learned reliability."""

from cribless.jobs import command
from cribless.steps.listeners import merge_transcripts

if __name__ == "__main__":
    command.run(merge_transcripts)
