#!/usr/bin/env bash
# Stage 5 of the main job. Deciphers the phones into <work-dir>/exp/decipher, and joins that channel to the phone
# recogniser as the seed model, <work-dir>/exp/seed. Its lattices, in decode_train there, are the first labels.
# Usage: steps/make_seed.sh [options] <work-dir>
set -euo pipefail

restarts=    # random starts of decipherment; by default 64, or 16 beside a given start
decipher_config=  # more options of steps/decipher.sh
seed=0       # of the random numbers
nj=          # jobs; by default one for each core, up to 8
cmd=         # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

from_start=()
if has_start; then
  # With a start, half the usual sample of phones is enough.
  from_start=(--start "$start" --max-phones 10000 --quick true)
  restarts=${restarts:-16}
fi
# The seed's lattices must offer what the sample never showed, so its channel keeps the full smoothing.
once.py steps/decipher.sh --nj "$nj" --cmd "$train_cmd" --lm-dir "$lms" --restarts "${restarts:-64}" --seed "$seed" \
  --last-smoothing 0.0 --channel-scale 1.0 ${decipher_config:+--config "$decipher_config"} "${from_start[@]}" \
  "$exp/universal/decode_train/text" "$sentences" "$exp/decipher"

# The seed decodes the recogniser's frame scores, which hold more than the best phone string does.
once.py local/make_seed_model.py --start-share 0.3 --sharpness 2 --phones "$exp/universal/decode_train/text" \
  "$universal" "$exp/decipher" "$exp/seed"
if [[ -n $answers ]]; then
  # A first pass without the answers shows how the listeners write each letter.
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config conf/decode_seed.conf \
    "$graph" "$exp/seed" "$universal_feats/train" "$exp/seed/decode_alone"
  learn_listeners "$graph" "$universal_feats/train" "$exp/seed/decode_alone" "$exp/seed"
fi
decode conf/decode_seed.conf "$exp/seed" "$universal_feats/train"
