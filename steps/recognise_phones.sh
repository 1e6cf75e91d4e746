#!/usr/bin/env bash
# Stage 3 of the main job. Recognises the speech's phones, into exp/universal/decode_train.
. "$(dirname "$0")/../utils/python.sh"
run_stage stages:recognise_phones "$@"
