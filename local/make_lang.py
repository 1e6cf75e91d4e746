#!/usr/bin/env python3
"""Makes a lang directory from an ARPA model of words or word pieces, each pronounced as its letters."""

from cribless.jobs import command
from cribless.steps.language_models import make_lang

if __name__ == "__main__":
    command.run(make_lang)
