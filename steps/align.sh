#!/usr/bin/env bash
# Aligns supervision with the audio, into frame targets for steps/train.sh. <model> is a GMM or a network.
# With a phone model from local/make_phone_lm.py as <supervision>, the targets are the model's own guesses.
# Usage: steps/align.sh [options] <model> <feats> <supervision> <dir>
set -euo pipefail

soft=false         # posteriors over all paths, in place of the best path
min_posterior=0.0  # a frame whose likeliest unit has less gets no target
acoustic_scale=1.0
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 4 "$@"
. "$(dirname "$0")/../utils/step.sh"

$cmd "$4/log/align.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/align.py" --soft "$soft" \
  --min-posterior "$min_posterior" --acoustic-scale "$acoustic_scale" "$@"
