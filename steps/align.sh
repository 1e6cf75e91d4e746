#!/usr/bin/env bash
# Aligns supervision with the audio, into frame targets for steps/train.sh.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.frame_targets:align "$@"
