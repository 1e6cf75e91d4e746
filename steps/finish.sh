#!/usr/bin/env bash
# Stage 7 of the main job. Gathers the final model and its graph into the folder `model`.
. "$(dirname "$0")/../utils/python.sh"
run_stage stages:finish "$@"
