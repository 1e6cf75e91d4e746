#!/usr/bin/env bash
# Learns the shipped maps from posterior to confidence into <dir>/maps, from the main job's models of Russian.
# Then it measures them there, on Dutch, and on the Czech demo if that is given, into <dir>/results.tsv.
# Usage: benchmarks/calibration.sh [options] <dir>
set -euo pipefail

minutes=12      # of each language to train on
held_minutes=6  # of its dev set, to learn from, and of its test set
demo=           # the work directory of a finished ./run.sh
nj=             # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT dir=$1 new=() training=() rows=()
"$root/utils/install.sh" wild

# decode <work-dir> <system> <features> <dir>
decode() {
  once.py "$root/steps/decode.sh" --nj "$nj" --confidences true "$1/exp/graph" "$1/exp/$2" "$3" "$4"
}

for language in russian dutch; do
  own=$dir/$language
  once.py "$root/local/prepare_demo.py" --language $language "$own/corpus"
  once.py "$root/local/prepare_references.py" --language $language "$own/corpus" "$own/truth"
  for set in train dev test; do
    once.py "$root/local/subset_data_dir.py" --minutes "$([[ $set == train ]] && echo "$minutes" || echo "$held_minutes")" \
      --among "$own/truth/$set/words" "$own/corpus/$set" "$own/$set"
    once.py "$root/steps/make_features.sh" --nj "$nj" --like "$root/models/universal" "$own/$set" "$own/feats/$set"
  done
  "$root/run.sh" --nj "$nj" --stop-stage 6 --restarts 32 --rounds 4 --audio "$own/train" --text "$own/corpus/raw_text" \
    --work-dir "$own/main"
  for set in train test; do
    decode "$own/main" final "$own/feats/$set" "$own/decode/$set"
    rows+=(--row "$language" "$set" "$own/$set/text" "$own/decode/$set/ctm")
  done
done

# The Dutch model fails, and a map that learned from it would mislead wherever a model works.
own=$dir/russian
for system in seed sst1 final; do
  decode "$own/main" $system "$own/feats/dev" "$own/$system/dev"
  new+=(--set "$system" "$own/dev/text" "$own/$system/dev/ctm")
  [[ $system != seed ]] || continue # It was trained on other audio.
  decode "$own/main" $system "$own/feats/train" "$own/$system/train"
  training+=(--set "$system" "$own/train/text" "$own/$system/train/ctm")
done
"$root/local/learn_calibration.py" "${new[@]}" "$dir/maps/new"
"$root/local/learn_calibration.py" "${training[@]}" "$dir/maps/training"

if [[ -n $demo ]]; then
  once.py "$root/local/prepare_references.py" "$demo/data/demo" "$dir/czech/truth"
  decode "$demo" final "$demo/feats/test" "$dir/czech/decode"
  rows+=(--row czech train "$dir/czech/truth/train/words" "$demo/exp/final/decode_train/ctm")
  rows+=(--row czech test "$demo/data/demo/test/text" "$dir/czech/decode/ctm")
fi
"$root/benchmarks/estimates.py" "${rows[@]}" "$dir/maps" "$dir/results.tsv"
