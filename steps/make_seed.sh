#!/usr/bin/env bash
# Stage 5 of the main job. Deciphers the phones into exp/decipher, and makes the seed model, exp/seed.
. "$(dirname "$0")/../utils/python.sh"
run_stage stages:make_seed "$@"
