#!/usr/bin/env bash
# Transcribes a held-out set with the systems of a finished run.sh: decipher, sst1, sst2 and final.
# The set's features are <work-dir>/feats/<set>. Each system writes <work-dir>/exp/<system>/decode_<set>/text.
# Usage: steps/decode_systems.sh [options] <universal> <work-dir> <set>
set -euo pipefail

feats=  # the set's features for the trained models, if those differ from the phone recogniser's
nj=     # jobs; by default one for each core, up to 8
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../path.sh"
universal=$1 work=$2 exp=$2/exp set=$3

once.py "$CRIBLESS_ROOT/steps/decode_phones.sh" --nj "$nj" --cmd "$cmd" \
  "$universal" "$work/feats/$set" "$exp/universal/decode_$set"
once.py "$CRIBLESS_ROOT/local/apply_channel.py" "$exp/decipher" "$work/lm/lang" "$exp/universal/decode_$set/text" \
  "$exp/decipher/decode_$set"
for system in sst1 sst2 final; do
  once.py "$CRIBLESS_ROOT/steps/decode.sh" --nj "$nj" --cmd "$cmd" --decode-config "$CRIBLESS_ROOT/conf/decode.conf" \
    "$exp/graph" "$exp/$system" "${feats:-$work/feats/$set}" "$exp/$system/decode_$set"
done
