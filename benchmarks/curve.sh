#!/usr/bin/env bash
# Measures how little audio and text are enough: runs the main job on a random part of the demo's data, with no
# word counts, and scores it on the whole test set. Each <minutes>:<words> is one point of the curve.
# Usage: benchmarks/curve.sh [options] <dir>
set -euo pipefail

points="71:17000 10:5000"
heard_minutes=  # each point also runs with --listeners: model-labelled answers for at most so much of its audio
starts=false    # and with --init none, and with --lexicon: forty selected words, pronounced by espeak-ng
universal=      # the phone recogniser, such as models/w2v-bert-16; by default Whisper's, models/multilingual
nj=             # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT dir=$1 demo=$1/demo
universal=${universal:-$root/models/multilingual}

# measure <system> [options of run.sh]
measure() {
  "$root/run.sh" --nj "$nj" --universal "$universal" --audio "$given/train" --text "$given/text" \
    --work-dir "$dir/$1" "${@:2}"
  "$root/steps/transcribe.sh" --nj "$nj" "$dir/$1/model" "$demo/test" "$dir/$1/test"
  rows+=(--row "$1" test "$demo/test/text" "$dir/$1/test/text")
}

once.py "$root/local/prepare_demo.py" "$demo"
rows=()
for point in $points; do
  system=${point/:/min-}words
  given=$dir/given/$system heard=$dir/heard/$system asked=$dir/asked/$system
  once.py "$root/benchmarks/cut_down.py" --minutes "${point%:*}" --words "${point#*:}" "$demo" "$given"
  measure "$system"
  if $starts; then
    measure "$system-no-start" --init none
    mkdir -p "$asked"
    tr ' ' '\n' <"$given/text" >"$asked/all"
    "$root/local/select_words.py" --num-words 40 "$asked/all" "$asked/forty"
    once.py "$root/local/make_lexicon.py" --kind phones --voice cs "$asked/forty" "$asked/lexicon"
    measure "$system-forty-words" --lexicon "$asked/lexicon/lexicon.txt"
  fi
  [[ -n $heard_minutes ]] || continue
  once.py "$root/local/subset_data_dir.py" --minutes $((heard_minutes < ${point%:*} ? heard_minutes : ${point%:*})) \
    "$demo/train" "$heard/data"
  once.py "$root/local/cut_clips.py" "$heard/data" "$heard/clips"
  once.py "$root/steps/simulate_listeners.sh" --nj "$nj" "$heard"/{data,clips,answers}
  measure "$system-model-labelled" --listeners "$heard/answers/model-labelled.tsv"
done
"$root/local/write_results.py" --metrics WER CER "${rows[@]}" "$dir/results.tsv"
