#!/usr/bin/env bash
# Trains a GMM-HMM from another model's alignments, or adapts one.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.gmm:train_gmm "$@"
