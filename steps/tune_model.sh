#!/usr/bin/env bash
# The end of stage 6, if corrections were added since the rounds ran. It tunes <work-dir>/exp/final on them and on
# <labels>, the lattices that it learned from, into exp/late. Their sentences join the word model, in lm_late.
# Usage: steps/tune_model.sh [options] <labels> <work-dir>
# shellcheck disable=SC2154  # utils/stage.sh sets the inputs.
set -euo pipefail

engine=builtin  # or kaldi
gpus=1  # that train together
seed=0  # of the random numbers
nj=     # jobs; by default one for each core, up to 8
cmd=    # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/recipe.sh"
labels=$1
make_absolute labels
. "$(dirname "$0")/../utils/stage.sh"

with_late_corrections
merge_corrections
if [[ -z $parts ]]; then  # Else steps/finish.sh makes the word model.
  start_early make_graph --letter-models false
fi
once.py steps/train.sh --config conf/train_late.conf --nj $((nj > 1 ? nj - 1 : 1)) --cmd "$cuda_cmd" --gpus "$gpus" \
  --engine "$engine" --seed "$seed" --init "$exp/final" --trusted "$trusted" "$speech" "$labels" "$final"
finish_early
