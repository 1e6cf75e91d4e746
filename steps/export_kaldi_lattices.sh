#!/usr/bin/env bash
# Decodes features with the built-in decoder, and writes Kaldi's word-aligned lattices.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.kaldi_exports:export_lattices "$@"
