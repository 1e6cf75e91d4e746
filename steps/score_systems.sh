#!/usr/bin/env bash
# Decodes a transcribed set with a finished run's systems, and writes their error rates to <work-dir>/results.tsv.
# The set needs its features, from steps/prepare_features.sh --sets.
# Usage: steps/score_systems.sh [options] <work-dir>
set -euo pipefail

set="test"  # a data directory beside the run's own, train
nj=         # jobs; by default one for each core, up to 8
cmd=        # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

steps/decode_systems.sh --nj "$nj" --cmd "$decode_cmd" --feats "$feats/$set" "$universal" "$work_dir" "$set"
rows=() systems=(decipher sst1 sst2 final)
if $has_late; then
  with_late_corrections
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config conf/decode.conf \
    "$graph" "$final" "$feats/$set" "$final/decode_$set"
  systems+=(late)
fi
for system in "${systems[@]}"; do
  rows+=(--row "$system" "$set" "$corpus/$set/text" "$exp/$system/decode_$set/text")
done
local/write_results.py --metrics WER CER "${rows[@]}" "$work_dir/results.tsv"
