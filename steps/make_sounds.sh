#!/usr/bin/env bash
# Encodes the main job's utterances for its report, into exp/sounds.
. "$(dirname "$0")/../utils/python.sh"
run_stage stages:make_sounds "$@"
