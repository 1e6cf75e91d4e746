#!/usr/bin/env bash
# Makes all that decipherment and decoding need of a text.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.language_models:prepare_lms "$@"
