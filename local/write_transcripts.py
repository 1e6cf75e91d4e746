#!/usr/bin/env python3
"""Writes a user's transcripts, by recording: text, ctm, ELAN, TextGrid, SRT, report.html and an index."""

from cribless.jobs import command
from cribless.pipeline.publishing import write_transcripts

if __name__ == "__main__":
    command.run(write_transcripts)
