#!/usr/bin/env bash
# Learns the shipped maps from posterior to confidence into <dir>/maps, from a finished run of egs/field.
# Each language is then measured with maps that never saw it, into <dir>/<language>/results.tsv. The figures are
# of words, and of characters with the spaces left out, as for a script that has none.
# Usage: benchmarks/calibration.sh [options] <field-work-dir> <dir>
set -euo pipefail

demo=   # the work directory of a finished ./run.sh: Czech is measured too, and no map learns from it
dutch=  # the folder `dutch` of a finished benchmarks/verdicts.sh: likewise for Dutch
nj=     # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT field=$1 dir=$2 languages=()
[[ -z $dutch || -f $dutch/test/.work/decode/ctm ]] || die "$dutch has no transcripts in test. See --help."
"$root/utils/install.sh" wild

for own in "$field"/*/test/out; do
  [[ -d $own ]] || die "$field has no <language>/test/out. Give the work directory of a finished egs/field/run.sh."
  language=$(basename "${own%/test/out}")
  languages+=("$language")
  once.py "$root/egs/field/local/label_utterances.py" "$field/$language/truth/test" "$own/.work/data" "$dir/$language/truth"
done

for model in ${demo:+"$demo/model"} ${dutch:+"$dutch/main/model"}; do
  cmp -s "$model/frontend.json" "$field/$language/main/model/frontend.json" ||
    die "$model has another encoder than the models of $field, and a map fits only one. Train it with theirs."
done

# Sets `trained` and `held` to a language's true text and ctm: of the training audio, and of the test set.
sets_of() {
  trained=("$field/$1/true_words/text" "$field/$1/main/exp/final/decode_train/ctm")
  held=("$dir/$1/truth/text" "$field/$1/test/out/.work/decode/ctm")
}

# learn <language to leave out> <maps>
learn() {
  local new=() training=() other
  for other in "${languages[@]}"; do
    [[ $other != "$1" ]] || continue
    sets_of "$other"
    training+=(--set "$other" "${trained[@]}") new+=(--set "$other" "${held[@]}")
  done
  "$root/local/learn_calibration.py" "${new[@]}" "$2/new"
  "$root/local/learn_calibration.py" "${training[@]}" "$2/training"
}

# measure <language> <maps>
measure() {
  "$root/benchmarks/estimates.py" --row "$1" train "${trained[@]}" --row "$1" test "${held[@]}" "$2" "$dir/$1/results.tsv"
}

learn "" "$dir/maps"
for language in "${languages[@]}"; do
  learn "$language" "$dir/$language/maps"
  sets_of "$language"
  measure "$language" "$dir/$language/maps"
done

if [[ -n $demo ]]; then
  once.py "$root/local/prepare_references.py" "$demo/data/demo" "$dir/czech/truth"
  once.py "$root/steps/decode.sh" --nj "$nj" --confidences true "$demo/model" "$demo/model" "$demo/feats/test" "$dir/czech/decode"
  trained=("$dir/czech/truth/train/words" "$demo/exp/final/decode_train/ctm")
  held=("$demo/data/demo/test/text" "$dir/czech/decode/ctm")
  measure czech "$dir/maps"
fi

if [[ -n $dutch ]]; then
  label=$root/egs/field/local/label_utterances.py
  once.py "$root/local/prepare_references.py" --language dutch "$dutch/given" "$dir/dutch/truth"
  once.py "$label" "$dir/dutch/truth/train/words" "$dutch/main/data/train" "$dir/dutch/train"
  once.py "$label" "$dutch/given/test/text" "$dutch/test/.work/data" "$dir/dutch/test"
  trained=("$dir/dutch/train/text" "$dutch/main/exp/final/decode_train/ctm")
  held=("$dir/dutch/test/text" "$dutch/test/.work/decode/ctm")
  measure dutch "$dir/maps"
fi
