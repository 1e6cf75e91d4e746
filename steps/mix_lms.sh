#!/usr/bin/env bash
# Interpolates language models into <folder>/lm.arpa.gz, and writes their weights to mixture.json there.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.language_models:mix_lms "$@"
