#!/usr/bin/env bash
# Finds words and phrases in a folder of transcripts, by the decoder's alternatives and by near spellings.
# Prints a table of term, recording, start, end and score, best first. Put quotes around a phrase.
# Usage: steps/search.sh [options] <out> [term...]
set -euo pipefail

terms=      # a file with a term on each line
encoding=   # of that file, if it is not Unicode; by default it is guessed
threshold=  # the least score, from 0 to 1. Below the default of 0.3, more is found and more is wrong
elan=       # a folder that gets an ELAN file for each recording with hits
. "$(dirname "$0")/../utils/parse_options.sh"
(($# > 0)) || die "give the folder of transcripts, and then the terms. See --help."
. "$(dirname "$0")/../path.sh"

exec "$CRIBLESS_ROOT/local/search_transcripts.py" --terms="$terms" --encoding="$encoding" --elan="$elan" \
  ${threshold:+--threshold="$threshold"} -- "$@"
