#!/usr/bin/env bash
# Trains a modified Kneser-Ney model on a text, or a folder of texts, and writes <dir>/lm.arpa.gz.
# The text is normalised first.
# Usage: steps/train_lm.sh [options] <text> <dir>
set -euo pipefail

order=3
units=words       # or letters, with <sp> after each word; or pieces, from SentencePiece
pieces=4000       # the most, with --units pieces
word_counts=      # lines of "word count", which widen the vocabulary
max_vocabulary=0  # if not 0, the text's rarer words become <unk>
max_ngrams=0      # if not 0, the model is pruned to this size
max_words=0       # if not 0, letters are counted in a sample of at most about so many words
encoding=         # of files that are not UTF-8
orthography=      # a prepared text or a model, whose spelling to use; by default it is learned from the text
TEXT_OPTIONS=true
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"

"$CRIBLESS_ROOT/local/train_lm.py" --order "$order" --units "$units" --pieces "$pieces" \
  --max-vocabulary "$max_vocabulary" --max-ngrams "$max_ngrams" --word-counts "$word_counts" \
  --max-words "$max_words" --encoding "$encoding" --orthography "$orthography" "${text_flags[@]}" -- "$@"
