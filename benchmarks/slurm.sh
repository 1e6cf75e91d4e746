#!/usr/bin/env bash
# Runs the demo through a Slurm on loopback, in <dir>/slurm, and fails unless its transcripts, times, confidences, network
# and error rates are the very ones of <demo-work-dir>, a finished ./run.sh. See tests/with_slurm.sh for what it needs.
# Usage: benchmarks/slurm.sh [options] <demo-work-dir> <dir>
set -euo pipefail

nj=           # as the demo had
main_config=  # likewise, such as conf/fast.conf
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"

"$CRIBLESS_ROOT/tests/with_slurm.sh" "$2/cluster" "$CRIBLESS_ROOT/run.sh" --nj "$nj" --cmd slurm.py \
  --config "$main_config" --work-dir "$2/slurm"
for file in out/text out/ctm model/network.safetensors results.tsv; do
  cmp "$1/$file" "$2/slurm/$file"
done
echo "Slurm's result is the same."
