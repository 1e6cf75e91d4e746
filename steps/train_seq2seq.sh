#!/usr/bin/env bash
# Trains an attention encoder-decoder with joint CTC.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.seq2seq:train_seq2seq "$@"
