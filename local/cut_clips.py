#!/usr/bin/env python3
"""Cuts utterances into short clips: the data directory <folder>, and <folder>/wav/<clip>.wav."""

from cribless.jobs import command
from cribless.steps.listeners import cut_clips

if __name__ == "__main__":
    command.run(cut_clips)
