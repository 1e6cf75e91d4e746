#!/usr/bin/env bash
# Has an English-only recogniser stand in for listeners.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.crowd:simulate_listeners "$@"
