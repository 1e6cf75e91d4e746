#!/usr/bin/env bash
# Trains a modified Kneser-Ney model on a text, or a folder of texts, and writes <folder>/lm.arpa.gz.
. "$(dirname "$0")/../utils/python.sh"
run_function cribless.steps.language_models:train_lm "$@"
