#!/usr/bin/env bash
# Stage 6 of the main job. Trains exp/sst<N> in each round, and then exp/final on the last labels.
. "$(dirname "$0")/../utils/python.sh"
run_stage self_train:self_train "$@"
