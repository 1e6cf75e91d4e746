#!/usr/bin/env bash
# Finds where in a data directory a table's clips lie, and merges the answers over letters.
. "$(dirname "$0")/../../../utils/python.sh"
run_function cribless.steps.listeners:prepare_listeners "$@"
