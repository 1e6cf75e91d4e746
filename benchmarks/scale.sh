#!/usr/bin/env bash
# Measures how time and memory grow, into <dir>/audio.tsv and <dir>/text.tsv: the main job's stages on copies of the
# demo's audio, and the language model and graph stages on a large simulated text. A row that is there is kept.
# Usage: benchmarks/scale.sh [options] <dir>
set -euo pipefail

parts="audio text"
copies="1 10"
fresh=false     # if true, the encoder hears every copy, which takes hours. Else the cache serves, and it is timed apart
words=20000000
vocabulary=100000
nj=             # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT dir=$1 demo=$1/demo

# measure <table> <row> <command...>
measure() {
  "$root/benchmarks/measure.py" "$dir/$1.tsv" "${@:2}"
}

once.py "$root/local/prepare_demo.py" "$demo"
if [[ $parts == *audio* ]]; then
  features=("$root/steps/make_features.sh" --nj "$nj" --like "$root/models/w2v-bert-16")
  once.py "$root/local/subset_data_dir.py" --minutes 10 "$demo/train" "$dir/ten"
  CRIBLESS_CACHE=$dir/cache measure audio "the encoder on 10 minutes" "${features[@]}" "$dir/ten" "$dir/ten_feats"
  $fresh || once.py "${features[@]}" "$demo/train" "$dir/cached"
  for times in $copies; do
    once.py "$root/benchmarks/scale_up.py" --copies "$times" --fresh "$fresh" "$demo" "$dir/given$times"
    for stage in {1..7}; do
      # Both sizes get the same few restarts, rounds and epochs.
      measure audio "$times times, stage $stage" "$root/run.sh" --nj "$nj" --stage "$stage" --stop-stage "$stage" \
        --rounds 2 --epochs 1 --final-epochs 1 --restarts 32 --audio "$dir/given$times/train" --text "$demo/raw_text" \
        --word-counts "$demo/word_counts" --work-dir "$dir/times$times"
    done
  done
fi
if [[ $parts == *text* ]]; then
  once.py "$root/benchmarks/scale_up.py" --words "$words" "$demo" "$dir/large"
  measure text "normalising" "$root/local/prepare_text.py" "$dir/large/text" "$dir/text"
  measure text "language models and lang" "$root/steps/prepare_lms.sh" --cmd "run.py --max-jobs-run $nj" \
    --max-vocabulary "$vocabulary" "$dir/text/text" "$dir/lm"
  measure text "graph" "$root/steps/make_graph.sh" "$dir/lm/lang" "$dir/graph"
fi
cat "$dir"/*.tsv
