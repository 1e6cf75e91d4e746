#!/usr/bin/env bash
# Copies a data directory into the form that Kaldi's programs and scripts read.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.kaldi_exports:export_data "$@"
