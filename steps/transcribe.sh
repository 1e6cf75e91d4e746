#!/usr/bin/env bash
# Transcribes recordings with a model that a recipe made.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.pipeline.recordings:transcribe "$@"
