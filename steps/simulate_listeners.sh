#!/usr/bin/env bash
# Has an English-only recogniser stand in for listeners: each hears the speech at another speed, in other noise.
# <clips> is from local/cut_clips.py on <data>. The answers go to <dir>/model-labelled.tsv, and are cached.
# Usage: steps/simulate_listeners.sh [options] <data> <clips> <dir>
set -euo pipefail

listeners=3
recogniser=facebook/wav2vec2-base-960h  # a Hugging Face CTC model that writes letters
nj=                                     # jobs; by default one for each core, up to 8
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/step.sh"
tool=$CRIBLESS_ROOT/local/simulate_listeners.py

nj=$(limit_jobs "$nj" "$1")
$cmd JOB=1:"$nj" "$3/log/listen.JOB.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$tool" job --job JOB --nj "$nj" \
  --recogniser "$recogniser" --listeners "$listeners" "$@"
"$tool" join --nj "$nj" "$@"
