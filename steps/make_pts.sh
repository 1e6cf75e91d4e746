#!/usr/bin/env bash
# Makes each utterance's probabilistic transcription (Hasegawa-Johnson et al., section 4.2) from the merged
# answers for its clips. <dir> is supervision for steps/train.sh, and <dir>/text has the likeliest phones.
# <lm> is from local/make_phone_lm.py.
# Usage: steps/make_pts.sh [options] <data> <clips> <merged> <misperception> <lm> <dir>
set -euo pipefail

beam=4.0  # paths less likely than the best by more, in nats, are pruned
nj=       # jobs; by default one for each core, up to 8
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 6 "$@"
. "$(dirname "$0")/../utils/step.sh"
tool=$CRIBLESS_ROOT/local/make_pts.py

nj=$(limit_jobs "$nj" "$1")
$cmd JOB=1:"$nj" "$6/log/pts.JOB.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$tool" job --job JOB --nj "$nj" --beam "$beam" "$@"
"$tool" join --nj "$nj" "$@"
