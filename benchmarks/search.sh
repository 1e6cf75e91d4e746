#!/usr/bin/env bash
# Measures search and the report, on a work directory that egs/field/run.sh has finished. It decodes each
# language's two sets again from their features, and writes only in <dir>.
# Usage: benchmarks/search.sh [options] <field-work-dir> <dir>
set -euo pipefail

stage=1       # 1 decodes; 2 fits the weights on the training audio; 3 scores the test sets; 4 times ten hours
stop_stage=4
nj=           # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/recipe.sh"
field=$1 dir=$2 cmd=run.py
make_absolute field dir
work_dir=$dir
start_recipe

languages=()
for model in "$field"/*/main/model; do
  [[ -d $model ]] || die "$field has no <language>/main/model. Run egs/field/run.sh with it as --work-dir."
  languages+=("$(basename "${model%/main/model}")")
done

if begin_stage 1 "decoding"; then
  for code in "${languages[@]}"; do
    model=$field/$code/main/model test=$field/$code/test/out/.work
    decode=(steps/decode.sh --nj "$nj" --alternatives true "$model" "$model")
    once.py "${decode[@]}" "$field/$code/main/feats/train" "$dir/$code/audio"
    once.py "${decode[@]}" "$test/feats" "$dir/$code/test"
  done
fi

if begin_stage 2 "the weights and the threshold, from the training audio"; then
  benchmarks/search_fit.py "$field" "$dir" "${languages[@]}"
fi

if begin_stage 3 "the test sets"; then
  for code in "${languages[@]}"; do
    once.py local/write_transcripts.py --model "$field/$code/main/model" "$field/$code/test/out/.work/data" \
      "$dir/$code/test" "$dir/$code/out"
  done
  benchmarks/search_scores.py "$field" "$dir" "${languages[@]}"
fi

if begin_stage 4 "ten hours"; then
  benchmarks/search_speed.py "$field" "$dir" "${languages[@]}"
fi
end_stage
