#!/usr/bin/env bash
# Compares trainers on a short training from random weights. For each language of a finished egs/field, each
# learns the true transcripts for 150 steps or more, and the test set's error goes to <dir>/results.tsv.
# Usage: benchmarks/afresh.sh [options] <field work-dir> <dir>
set -euo pipefail

trainers="adam muon kaldi"
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT dir=$2 rows=()

for labels in "$1"/*/true_letters; do
  own=${labels%/*}
  for trainer in $trainers; do
    case $trainer in
      adam) options=(--muon false) ;;
      muon) options=() ;;
      kaldi) options=(--engine kaldi) ;;
      *) die "--trainers takes adam, muon and kaldi, not '$trainer'." ;;
    esac
    model=$dir/${own##*/}/$trainer
    once.py "$root/steps/train.sh" --nj 1 --epochs 4 --learning-rate 0.003 "${options[@]}" \
      "$own/main/feats/train" "$labels" "$model"
    once.py "$root/steps/decode.sh" --nj 1 --engine builtin "$own/main/exp/graph" "$model" \
      "$own/test/out/.work/feats" "$model/decode_test"
    once.py "$root/local/write_transcripts.py" --model "$own/main/model" --sounds "$own/test/out/.work/sounds" \
      "$own/test/out/.work/data" "$model/decode_test" "${model}_out"
    rows+=(--row "$trainer" "${own##*/}" "$own/truth/test" "${model}_out/text")
  done
done
"$root/local/write_results.py" --metrics CER "${rows[@]}" "$dir/results.tsv"
