#!/usr/bin/env bash
# Copies a data directory and adds its features. They are cached by audio content and front end.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.features:make_features "$@"
