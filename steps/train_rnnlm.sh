#!/usr/bin/env bash
# Trains an LSTM language model of letters, for shallow fusion. <letters> is an encoder-decoder's phones.txt,
# and <text> is normalised by local/prepare_text.py.
# Usage: steps/train_rnnlm.sh [options] <letters> <text> <dir>
# shellcheck disable=SC2034  # train_job reads the options by name.
set -euo pipefail

cells=384
steps=3000
batch_letters=1500       # in each step
learning_rate=0.008      # at its peak
checkpoint_seconds=60.0  # between the states that the same command goes on from
seed=0
nj=                      # threads; by default one for each core, up to 8
device=                  # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/step.sh"

train_job "$3" "$CRIBLESS_ROOT/local/train_rnnlm.py" cells steps batch_letters learning_rate checkpoint_seconds seed -- "$@"
