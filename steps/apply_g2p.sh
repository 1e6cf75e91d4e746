#!/usr/bin/env bash
# Pronounces a list of words with a G2P.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.g2p:apply_g2p "$@"
