#!/usr/bin/env bash
# Trains a factorised TDNN with flat-start LF-MMI, by Kaldi's nnet3-chain-train.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.training:train_kaldi "$@"
