#!/usr/bin/env python3
"""Makes a Kaldi data directory from others, or from folders of recordings. A subfolder is a speaker."""

from cribless.jobs import command
from cribless.steps.inputs import prepare_audio

if __name__ == "__main__":
    command.run(prepare_audio)
