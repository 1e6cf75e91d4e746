#!/usr/bin/env bash
# Measures how little audio and text are enough: runs the main job on a random part of the demo's data, with no
# word counts, and scores it on the whole test set. Each <minutes>:<words> is one point of the curve.
# Usage: benchmarks/curve.sh [options] <dir>
set -euo pipefail

points="71:17000 10:5000"
nj=  # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT dir=$1 demo=$1/demo

once.py "$root/local/prepare_demo.py" "$demo"
rows=()
for point in $points; do
  system=${point/:/min-}words
  work=$dir/$system
  once.py "$root/benchmarks/cut_down.py" --minutes "${point%:*}" --words "${point#*:}" "$demo" "$work/given"
  "$root/run.sh" --nj "$nj" --audio "$work/given/train" --text "$work/given/text" --work-dir "$work"
  "$root/steps/transcribe.sh" --nj "$nj" "$work/model" "$demo/test" "$work/test"
  rows+=(--row "$system" test "$demo/test/text" "$work/test/text")
done
"$root/local/write_results.py" --metrics WER CER "${rows[@]}" "$dir/results.tsv"
