#!/usr/bin/env bash
# Makes a decoding graph, <folder>/HCLG.fst, from a lang directory.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.language_models:make_graph "$@"
