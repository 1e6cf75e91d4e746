#!/usr/bin/env bash
# Runs the demo's recordings as a user would bring them: a folder of audio with no word of who speaks,
# and fortunes-cs as the only text. The test recordings then go through steps/transcribe.sh.
# Usage: benchmarks/user_folder.sh [options] <dir>
set -euo pipefail

clips=0  # if not 0, train on only this many clips
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"
dir=$1 demo=$1/demo

# link_audio <folder>: links the recordings of the wav.scp on standard input. Subfolders are game levels.
link_audio() {
  local name path
  while read -r name path; do
    mkdir -p "$1/${name%/*}"
    ln -sf "$path" "$1/$name.ogg"
  done
}

once.py "$CRIBLESS_ROOT/local/prepare_demo.py" "$demo"
head -n $((clips ? clips : 1000000)) "$demo/train/wav.scp" | link_audio "$dir/train_$clips"
link_audio "$dir/test" <"$demo/test/wav.scp"

"$CRIBLESS_ROOT/run.sh" --audio "$dir/train_$clips" --text "$demo/raw_text/fortunes.txt" --work-dir "$dir/work"
"$CRIBLESS_ROOT/steps/transcribe.sh" "$dir/work/model" "$dir/test" "$dir/final"

# For comparison: the test recordings by decipherment alone.
universal=$CRIBLESS_ROOT/models/universal
once.py "$CRIBLESS_ROOT/steps/decode.sh" --min-pause 0.12 "$universal" "$universal" "$dir/final/.work/feats" \
  "$dir/phones"
once.py "$CRIBLESS_ROOT/local/apply_channel.py" "$dir/work/exp/decipher" "$dir/work/lm/lang" "$dir/phones/text" \
  "$dir/decipher"
"$CRIBLESS_ROOT/local/write_results.py" --metrics WER CER \
  --row decipher test "$demo/test/text" "$dir/decipher/text" \
  --row final test "$demo/test/text" "$dir/final/text" "$dir/results.tsv"
