#!/usr/bin/env bash
# Stage 2 of the main job. Computes the phone recogniser's features into <work-dir>/feats/<set>.
# If the inputs name another encoder, its features go into <work-dir>/feats_chosen/<set> as well.
# Usage: steps/prepare_features.sh [options] <work-dir>
set -euo pipefail

sets=train  # the data directories, with spaces between
nj=         # jobs; by default one for each core, up to 8
cmd=        # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

for set in $sets; do
  if [[ -n $encoder ]]; then
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --encoder "$encoder" \
      ${encoder_layer:+--encoder-layer "$encoder_layer"} --mfcc-config conf/mfcc.conf "$corpus/$set" "$feats/$set"
  fi
  once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$universal" "$corpus/$set" "$universal_feats/$set"
done
