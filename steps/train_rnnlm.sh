#!/usr/bin/env bash
# Trains an LSTM language model of letters, for shallow fusion.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.seq2seq:train_rnnlm "$@"
