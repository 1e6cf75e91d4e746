#!/usr/bin/env bash
# Merges CrowdSpeech's transcripts, over words and over letters, and scores them into <dir>/results.tsv.
# <corpus> holds <set>-crowd.tsv and <set>-gt.txt, gzipped or not, as published in pilot7747/VoxDIY.
# Usage: benchmarks/crowdspeech.sh [options] <corpus> <dir>
set -euo pipefail

sets="dev-clean dev-other"
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"
corpus=$1 dir=$2 rows=()

for set in $sets; do
  tables=("$corpus/$set"-crowd.tsv*) truths=("$corpus/$set"-gt.txt*)
  for units in words letters; do
    SECONDS=0
    "$CRIBLESS_ROOT/local/merge_transcripts.py" --units "$units" "${tables[0]}" "$dir/$set-$units"
    echo "$set over $units took $SECONDS s"
    rows+=(--row "$units" "$set" "${truths[0]}" "$dir/$set-$units/text")
  done
done
"$CRIBLESS_ROOT/local/write_results.py" --metrics WER "${rows[@]}" "$dir/results.tsv"
