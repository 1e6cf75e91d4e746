#!/usr/bin/env bash
# Finds words and phrases in a folder of transcripts, by the decoder's alternatives and by near spellings.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.pipeline.search:search "$@"
