#!/usr/bin/env bash
# Makes a decoding graph, <dir>/HCLG.fst, from a lang directory.
# Usage: steps/make_graph.sh [options] <lang> <dir>
set -euo pipefail

tokens=words  # or units: a phone graph, from the bigram in a folder of steps/train.sh in place of <lang>
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/step.sh"

$cmd "$2/log/make_graph.log" "${job_env[@]}" "$CRIBLESS_ROOT/local/make_graph.py" --tokens "$tokens" "$@"
