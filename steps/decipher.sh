#!/usr/bin/env bash
# Deciphers symbols into words, given unrelated text (Deciphering Speech, section 2.2).
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.decipherment:decipher "$@"
