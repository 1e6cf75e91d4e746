#!/usr/bin/env bash
# Stage 1 of the main job. Reads the inputs, and reports on them in data/check.txt.
. "$(dirname "$0")/../utils/python.sh"
run_stage stages:prepare_inputs "$@"
