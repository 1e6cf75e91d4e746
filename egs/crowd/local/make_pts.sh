#!/usr/bin/env bash
# Makes each utterance's probabilistic transcription from the merged answers for its clips.
. "$(dirname "$0")/../../../utils/python.sh"
run_function cribless.steps.crowd:make_pts "$@"
