#!/usr/bin/env bash
# Measures speed and memory in one run, into <dir>/speed.md: each stage of the demo with nothing cached but
# downloads, and then the costly parts beside the usual way to do them. Run nothing else meanwhile.
# Usage: benchmarks/run.sh [options] <dir>
set -euo pipefail

. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"
"$CRIBLESS_ROOT/utils/install.sh" test  # For Kaldi's decoder.
here=$CRIBLESS_ROOT/benchmarks dir=$1

[[ -f $dir/stages.md ]] || "$here/time_stages.py" "$dir"
"$here/compare.py" "$dir"
cat "$dir/stages.md" "$dir/compared.md" | tee "$dir/speed.md"
