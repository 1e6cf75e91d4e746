#!/usr/bin/env bash
# Decodes features with a phone recogniser. <dir>/text has "sil" in the pauses, as steps/decipher.sh reads it.
# Usage: steps/decode_phones.sh [options] <model> <feats> <dir>
set -euo pipefail

min_pause=0.12  # seconds
answers=        # these two are as for steps/decode.sh
misperception=
nj=             # jobs; by default one for each core, up to 8
device=         # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"

"$(dirname "$0")/decode.sh" --nj "$nj" --cmd "$cmd" --min-pause "$min_pause" --answers "$answers" \
  --misperception "$misperception" "$1" "$@"
