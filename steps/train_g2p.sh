#!/usr/bin/env bash
# Trains a G2P with Phonetisaurus, on ten words or a whole lexicon. docs/lexicons.md has the forms that are read.
# Usage: steps/train_g2p.sh [options] <lexicon> <dir>
set -euo pipefail

order=7    # of the joint n-gram
encoding=  # if the lexicon is not UTF-8; by default it is guessed
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"

"$CRIBLESS_ROOT/local/train_g2p.py" --order "$order" --encoding "$encoding" -- "$@"
