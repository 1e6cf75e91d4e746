#!/usr/bin/env bash
# Trains a GMM-HMM from the alignments of <model>, or adapts <model> (Hasegawa-Johnson et al., sections 3.1 to 3.3).
# <supervision> is as for steps/train.sh. steps/decode.sh and steps/align.sh take the result.
# Usage: steps/train_gmm.sh [options] <model> <feats> <supervision> <dir>
set -euo pipefail

adapt=none      # or map or ml, over all paths; or viterbi, on the best one
leaves=150      # of a new model's context tree, at most
gaussians=2000  # in a new model
iterations=12
tau=10.0        # in MAP, a mean of <model> weighs as so many frames
seed=0
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 4 "$@"
. "$(dirname "$0")/../utils/step.sh"

$cmd "$4/log/train.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/train_gmm.py" --adapt "$adapt" \
  --leaves "$leaves" --gaussians "$gaussians" --iterations "$iterations" --tau "$tau" --seed "$seed" "$@"
