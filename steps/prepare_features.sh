#!/usr/bin/env bash
# Stage 2 of the main job. Computes the phone recogniser's features into feats/train.
. "$(dirname "$0")/../utils/python.sh"
run_stage stages:prepare_features "$@"
