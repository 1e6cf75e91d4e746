#!/usr/bin/env bash
# Decodes features by beam search. Writes <folder>/text and <folder>/ctm, both by utterance.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.decoding:decode "$@"
