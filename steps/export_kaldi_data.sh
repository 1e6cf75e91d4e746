#!/usr/bin/env bash
# Copies a data directory into the form that Kaldi's programs and scripts read. Any recording that is not
# 16 kHz mono WAV is converted, into <dir>/wav. This step does not need Kaldi.
# Usage: steps/export_kaldi_data.sh [options] <data> <dir>
set -euo pipefail

nj=                  # jobs; by default one for each core, up to 8
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/step.sh"
tool=$CRIBLESS_ROOT/local/export_kaldi_data.py

"$tool" begin "$@"
nj=$(limit_jobs "$nj" "$1")
$cmd JOB=1:"$nj" "$2/log/convert.JOB.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$tool" job --job JOB --nj "$nj" "$@"
"$tool" join "$@"
