#!/usr/bin/env bash
# Transcribes a held-out set with the systems of a finished run.sh: decipher, sst1, sst2 and final.
. "$(dirname "$0")/../../../utils/python.sh"
run_function cribless.pipeline.demo:decode_systems "$@"
