#!/usr/bin/env bash
# Checks a Kaldi data directory. Exits 0, or names the fault and its cure.
# Usage: utils/validate_data_dir.sh <dir>
set -euo pipefail
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"

"$CRIBLESS_ROOT/local/validate_data_dir.py" "$1"
