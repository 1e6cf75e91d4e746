#!/usr/bin/env bash
# Decodes features with a phone recogniser. <folder>/text has "sil" in pauses, for steps/decipher.sh.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.decoding:decode_phones "$@"
