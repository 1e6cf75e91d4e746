#!/usr/bin/env bash
# Compares the built-in engine with Kaldi's. From the seed of a run that has passed stage 5, each self-trains a
# model and transcribes <audio>, which is scored against <reference>. Each also trains once on the seed's labels,
# and decodes <audio> once, by itself. <dir>/results.tsv gets the errors, and <dir>/times.tsv the seconds.
# Usage: benchmarks/engines.sh [options] <work-dir> <audio> <reference> <dir>
set -euo pipefail

bigraphemes=false  # as in run.sh
nj=1               # jobs
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 4 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT given=$1 audio=$2 reference=$3 dir=$4 rows=()

"$root/local/check_kaldi.py"
[[ -f $given/exp/seed/decode_train/supervision.far ]] || die "$given has no seed. Give a work directory of run.sh."
[[ ! -e $dir/times.tsv ]] || die "$dir has been used, and finished steps would take no time. Give a new folder."
given=$(cd "$given" && pwd)
mkdir -p "$dir"
printf 'engine\tstep\tseconds\tprocessor seconds\n' >"$dir/times.tsv"

# timed <name> <command...>
timed() {
  local TIMEFORMAT='%R %U %S' wall user system
  { time "${@:2}" 2>&3; } 3>&2 2>"$dir/time"
  read -r wall user system <"$dir/time"
  printf '%s\t%s\t%.1f\t%s\n' "$engine" "$1" "$wall" "$(python3 -c "print(round($user + $system, 1))")" >>"$dir/times.tsv"
}

for engine in builtin kaldi; do
  work=$dir/$engine
  mkdir -p "$work/exp"
  cp -R "$given/data" "$work/data"
  ln -s "$given"/feats* "$given/lm" "$work"
  ln -s "$given"/exp/{graph,decipher,seed} "$work/exp"
  timed self-training "$root/steps/self_train.sh" --nj "$nj" --engine $engine --bigraphemes "$bigraphemes" "$work"
  "$root/local/export_model.py" "$root/conf/decode.conf" "$work/exp/graph" "$work/exp/final" "$work/model"
  "$root/steps/transcribe.sh" --nj "$nj" "$work/model" "$audio" "$work/test"
  rows+=(--row "$engine" test "$reference" "$work/test/text")
  timed training "$root/steps/train.sh" --config "$root/conf/train_student.conf" --nj "$nj" --engine $engine \
    --init "$work/exp/seed" --epochs 3 "$work/feats/train" "$work/exp/seed/decode_train" "$work/exp/timed"
  timed decoding "$root/steps/decode.sh" --nj "$nj" --confidences true \
    "$work/exp/graph" "$work/exp/final" "$work/test/.work/feats" "$work/exp/final/decode_test"
done
"$root/local/write_results.py" --metrics WER CER "${rows[@]}" "$dir/results.tsv"
cat "$dir/times.tsv"
