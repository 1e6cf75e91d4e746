#!/usr/bin/env bash
# Times the words and letters of your own transcripts, with a model that a recipe made.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.pipeline.recordings:align "$@"
