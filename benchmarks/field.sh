#!/usr/bin/env bash
# The main job on the demo's data as a field linguist would bring it: one long MP3, and Windows-1250 text.
# Scores the test set after each amount of simulated correction, checks the ELAN file's times, and asks for the
# verdict on the wrong text and on noise. The figures go to <dir>/results.tsv.
# Usage: benchmarks/field.sh [options] <dir>
set -euo pipefail

command=cribless  # such as that of a wheel, installed elsewhere
minutes="2 10"    # to correct; the rest of the speech stays untranscribed
main_config=conf/fast.conf  # options of the main job. With "", it has its default encoder in place of Whisper's
nj=               # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
root=$(cd "$(dirname "$0")/.." && pwd)
"$root/utils/install.sh" test
. "$root/path.sh"
dir=$1 demo=$1/demo given=$1/given

cribless() {
  env -u PYTHONPATH "$command" "$1" --nj "$nj" "${@:2}"
}

# train <name> [options]: on the MP3 and the Czech text, unless the options say otherwise.
train() {
  local text=(--text "$given/text.txt")
  [[ " ${*:2} " != *" --text "* ]] || text=()  # A second --text would be added to the first.
  cribless run --config "$main_config" --audio "$given/audio" "${text[@]}" --work-dir "$dir/$1" "${@:2}"
}

# score <name> <system>
score() {
  cribless transcribe "$dir/$1/model" "$demo/test" "$dir/test/$2"
  rows+=(--row "$2" test "$demo/test/text" "$dir/test/$2/text")
  "$root/local/write_results.py" --metrics WER CER "${rows[@]}" "$dir/results.tsv"
}

once.py "$root/local/prepare_demo.py" "$demo"
once.py "$root/local/prepare_references.py" "$demo" "$dir/truth"
once.py "$root/benchmarks/field_data.py" "$demo" "$given"
rows=()
train czech
score czech corrected-0min
for amount in $minutes; do
  once.py "$root/benchmarks/field_correct.py" --minutes "$amount" \
    "$dir/czech/out" "$given/clips" "$dir/truth/train/words" "$dir/edited-$amount"
  train "czech-$amount" --transcripts "$dir/edited-$amount"
  score "czech-$amount" "corrected-${amount}min"
done
cribless transcribe "$dir/czech/model" "$demo/train" "$dir/clips"
"$root/benchmarks/field_times.py" "$dir/czech/out" "$given/clips" "$dir/clips/ctm"
"$root/benchmarks/field_confidence.py" "$demo/test/text" "$dir/test/corrected-0min/ctm"

once.py "$root/local/prepare_demo.py" --language dutch "$dir/dutch"
train dutch-text --text "$dir/dutch/raw_text" --rounds 2
train noise --audio "$given/noise" --rounds 2
head -n 2 "$dir"/{czech,dutch-text,noise}/out/verdict
