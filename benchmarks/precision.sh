#!/usr/bin/env bash
# What the encoder's precision costs: each model of a finished egs/field transcribes its test set in float32, in
# 8 bits, and with the 7-bit weights of a processor that has only AVX2. The error rates go to <dir>/results.tsv.
# Usage: benchmarks/precision.sh [options] <corpus> <field-work-dir> <dir>
set -euo pipefail

languages="twi wol amh fas"
nj=  # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT corpus=$1 field=$2 dir=$3
mkdir -p -- "$dir"

# measure <system> <variable=value>...
measure() {
  local out=$dir/$language/$1 model=$field/$language/main/model
  env "${@:2}" "$root/steps/transcribe.sh" --nj "$nj" "$model" "$corpus/$language/test" "$out"
  "$root/local/score.py" --metric CER "$field/$language/truth/test" "$out/text" |
    awk -v OFS='\t' -v name="$1" -v set="$language" '/^%CER/ { print name, set, "CER", $2 }' >>"$dir/results.tsv"
}

printf 'system\tset\tmetric\tvalue\n' >"$dir/results.tsv"
for language in $languages; do
  measure int8 CRIBLESS_PRECISION=int8
  measure avx2 CRIBLESS_PRECISION=int8 ONEDNN_MAX_CPU_ISA=AVX2
  measure float32 CRIBLESS_PRECISION=float32
done
cat "$dir/results.tsv"
