#!/usr/bin/env bash
# Trains G2Ps on random, selected and borrowed words, and writes their phone error.
. "$(dirname "$0")/../../../utils/python.sh"
run_function cribless.steps.g2p_measures:measure_g2p "$@"
