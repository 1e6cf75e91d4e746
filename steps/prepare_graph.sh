#!/usr/bin/env bash
# Stage 4 of the main job. Trains the letter and word models into lm, and builds the graph exp/graph.
. "$(dirname "$0")/../utils/python.sh"
run_stage stages:prepare_graph "$@"
