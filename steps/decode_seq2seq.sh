#!/usr/bin/env bash
# Decodes features with an encoder-decoder. Writes <folder>/text and <folder>/ctm, both by utterance.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.decoding:decode_seq2seq "$@"
