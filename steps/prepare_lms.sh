#!/usr/bin/env bash
# Makes all that decipherment and decoding need of a text: the character models <dir>/char2 to char5,
# the word trigram <dir>/word, and its lang directory <dir>/lang.
# Usage: steps/prepare_lms.sh [options] <text> <dir>
set -euo pipefail

word_counts=          # lines of "word count", which widen the vocabulary
lm=                   # an ARPA model of words, in place of the trigram
encoding=             # of that model, if it is not UTF-8; by default it is guessed
pieces=0              # if not 0, a 4-gram of at most so many word pieces takes the trigram's place
parts=                # a folder with the text in parts: the trigram is then their mixture, with equal weights,
more=                 # and these sentences join each
open_vocabulary=true  # words outside the vocabulary can be spelt
letter_models=true    # decoding alone needs none
max_vocabulary=300000 # of the text's words
max_ngrams=1500000    # a larger model of words is pruned, so that its graph can be built in 4 GB
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/step.sh"
text=$1 dir=$2

if [[ $pieces == 0 && -z $lm && -f ${text%/*}/pieces ]]; then pieces=$(<"${text%/*}/pieces") parts=''; fi
one_vocabulary
limits=(--max-vocabulary "$max_vocabulary" --max-ngrams "$max_ngrams")
report_progress 0.02
if [[ -n $lm ]]; then
  "$CRIBLESS_ROOT/local/import_lm.py" --encoding "$encoding" "$lm" "$text" "$dir/word"
elif [[ -n $parts ]]; then
  $cmd "$dir/log/word.log" "${job_env[@]}" "$CRIBLESS_ROOT/steps/mix_lms.sh" "${limits[@]}" \
    --word-counts "$word_counts" --more "$more" "$parts"/* "$dir/word"
else
  words=(--order 3 --word-counts "$word_counts")
  ((pieces == 0)) || words=(--order 4 --units pieces --pieces "$pieces")
  $cmd "$dir/log/word.log" "${job_env[@]}" "$CRIBLESS_ROOT/steps/train_lm.sh" "${limits[@]}" "${words[@]}" \
    "$text" "$dir/word"
fi
report_progress 0.3
! $letter_models || $cmd JOB=2:5 "$dir/log/char.JOB.log" "${job_env[@]}" \
  "$CRIBLESS_ROOT/steps/train_lm.sh" --units letters --max-words 3000000 --order JOB "$text" "$dir/charJOB"
report_progress 0.6
$cmd "$dir/log/lang.log" "${job_env[@]}" "$CRIBLESS_ROOT/local/make_lang.py" --open-vocabulary "$open_vocabulary" \
  "$dir/word/lm.arpa.gz" "$dir/lang"
