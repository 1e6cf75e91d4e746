#!/usr/bin/env bash
# Pronounces a list of words with the G2P in <dir>. <out> has lines of word, tab and phones, in the list's order.
# <out>.doubtful lists any words with letters that the G2P never saw.
# Usage: steps/apply_g2p.sh [options] <words> <dir> <out>
set -euo pipefail

nbest=1    # the most lines for a word, best first
encoding=  # if the list is not UTF-8; by default it is guessed
nj=        # threads; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../path.sh"

"$CRIBLESS_ROOT/local/apply_g2p.py" --nbest "$nbest" --encoding "$encoding" --threads "$nj" -- "$@"
