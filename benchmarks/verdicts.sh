#!/usr/bin/env bash
# Tests the verdict and the main job beyond egs/field: on one language's speech with another's text, on
# too little text, and on Dutch. Every run goes into the table <dir>/verdicts.md.
# Usage: benchmarks/verdicts.sh [options] <corpus> <dir>
set -euo pipefail

# <speech>:<text>, of the folders in <corpus>, which is laid out as for egs/field. A number limits the words.
pairings="twi:kin twi:mlg wol:yor kin:wol twi:twi:1500"
debian=dutch            # languages of egs/decipher
main_config=            # options of the main job, such as conf/fast.conf
nj=                     # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT corpus=$1 dir=$2 rows=()

# measure <name> <test audio> <its transcripts> <options of run.sh...>
measure() {
  "$root/run.sh" --config "$main_config" --nj "$nj" --work-dir "$dir/$1/main" "${@:4}"
  "$root/steps/transcribe.sh" --nj "$nj" "$dir/$1/main/model" "$2" "$dir/$1/test"
  rows+=(--row "$1" "$dir/$1" "$3")
}

for pairing in $pairings; do
  IFS=: read -r speech written words <<<"$pairing"
  name=$speech-speech-$written-text${words:+-$words} texts=("$corpus/$written"/text.*)
  text=${texts[0]}
  if [[ -n $words ]]; then
    once.py "$root/benchmarks/sample_text.py" --words "$words" "$text" "$dir/$name/given"
    text=$dir/$name/given/text
  fi
  measure "$name" "$corpus/$speech/test" "$dir/$name/truth/test" --audio "$corpus/$speech/audio" --text "$text"
  "$root/egs/field/local/prepare_truth.py" --orthography "$dir/$name/main/model" "$corpus/$speech" "$dir/$name/truth"
done
for language in $debian; do
  given=$dir/$language/given
  once.py "$root/local/prepare_demo.py" --language "$language" "$given"
  measure "$language" "$given/test" "$given/test/text" \
    --audio "$given/train" --text "$given/raw_text" --word-counts "$given/word_counts"
done
"$root/benchmarks/verdict_table.py" "${rows[@]}" "$dir/verdicts.md"
