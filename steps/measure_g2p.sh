#!/usr/bin/env bash
# Trains G2Ps on random, selected and borrowed words, and writes their phone error to <dir>/<language>.tsv.
# <lexicons> is from local/prepare_lexicons.py.
# Usage: steps/measure_g2p.sh [options] <lexicons> <dir>
set -euo pipefail

languages=        # their codes
leave_out=        # of the cross-lingual pool, besides the language itself
sizes="40 500"    # of the seed lexicons
seeds=5           # of the random choice
score_set="test"
nj=               # jobs; by default one for each core, up to 8
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/step.sh"

[[ -n $languages ]] || die "give --languages some codes, or run the stage that makes $1."
$cmd JOB=1:"$nj" "$2/log/measure.JOB.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/measure_g2p.py" \
  --job JOB --nj "$nj" --languages "$languages" --leave-out "$leave_out" --sizes "$sizes" --seeds "$seeds" \
  --score-set "$score_set" "$@"
