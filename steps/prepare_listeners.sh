#!/usr/bin/env bash
# Finds where in a data directory a table's clips lie, and merges the answers over letters, into <dir>/clips and
# <dir>/merged. The table names clips of steps/collect_answers.sh, or whole utterances.
# Usage: steps/prepare_listeners.sh [options] <table> <data> <dir>
set -euo pipefail

seconds=1.25  # as it was for steps/collect_answers.sh
encoding=     # if the table is not UTF-8; by default it is guessed
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../path.sh"

once.py "$CRIBLESS_ROOT/local/cut_clips.py" --names-only --seconds "$seconds" "$2" "$3/clips"
"$CRIBLESS_ROOT/local/merge_transcripts.py" --units letters --clips "$3/clips" --encoding "$encoding" "$1" "$3/merged"
