#!/usr/bin/env bash
# Trains a G2P with Phonetisaurus, on ten words or a whole lexicon.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.g2p:train_g2p "$@"
