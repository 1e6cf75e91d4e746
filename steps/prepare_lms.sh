#!/usr/bin/env bash
# Makes all that decipherment and decoding need of a text: the character models <dir>/char2 to char5,
# the word trigram <dir>/word, and its lang directory <dir>/lang.
# Usage: steps/prepare_lms.sh [options] <text> <dir>
set -euo pipefail

word_counts=  # lines of "word count", which widen the vocabulary
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"
text=$1 dir=$2

$cmd JOB=2:5 "$dir/log/char.JOB.log" \
  "$CRIBLESS_ROOT/steps/train_lm.sh" --units letters --order JOB "$text" "$dir/charJOB"
$cmd "$dir/log/word.log" "$CRIBLESS_ROOT/steps/train_lm.sh" --order 3 --word-counts "$word_counts" "$text" "$dir/word"
$cmd "$dir/log/lang.log" "$CRIBLESS_ROOT/local/make_lang.py" "$dir/word/lm.arpa.gz" "$dir/lang"
