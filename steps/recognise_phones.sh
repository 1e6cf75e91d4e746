#!/usr/bin/env bash
# Stage 3 of the main job. Decodes the speech with the phone recogniser, into <work-dir>/exp/universal/decode_train.
# Usage: steps/recognise_phones.sh [options] <work-dir>
set -euo pipefail

nj=   # jobs; by default one for each core, up to 8
cmd=  # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

recognise=(steps/decode_phones.sh --nj "$nj" --cmd "$decode_cmd")
if [[ -n $answers ]]; then
  # A first pass without the answers shows how the listeners write each phone.
  once.py "${recognise[@]}" "$universal" "$universal_feats/train" "$exp/universal/decode_alone"
  learn_listeners "$universal" "$universal_feats/train" "$exp/universal/decode_alone" "$exp/universal"
  recognise+=(--answers "$answers" --misperception "$exp/universal_listeners")
fi
once.py "${recognise[@]}" "$universal" "$universal_feats/train" "$exp/universal/decode_train"
