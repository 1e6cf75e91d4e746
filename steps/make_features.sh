#!/usr/bin/env bash
# Copies a data directory and adds its features. They are cached by audio content and front end.
# Usage: steps/make_features.sh [options] <data> <dir>
set -euo pipefail

like=                                # a model, whose front end replaces the next three options
encoder=facebook/wav2vec2-base-960h  # a Hugging Face speech encoder, mfcc or fbank
encoder_layer=7                      # the encoder is cut after this layer
mfcc_config=                         # by default, conf/mfcc.conf
speed=1.0                            # the speech is played so many times as fast, for steps/train.sh --copy
distort=0                            # if not 0, a seed: each utterance gets a random room, noise and codec too
reuse=                               # like features, not augmented, whose utterances need no computing
nj=                                  # jobs; by default one for each core, up to 8
device=                              # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/step.sh"
data=$1 dir=$2
tool=$CRIBLESS_ROOT/local/make_features.py

"$tool" begin --reuse "$reuse" --like "$like" --encoder "$encoder" --encoder-layer "$encoder_layer" \
  --mfcc-config "${mfcc_config:-$CRIBLESS_ROOT/conf/mfcc.conf}" "$data" "$dir"
nj=$(limit_jobs "$nj" "$dir")
$cmd JOB=1:"$nj" "$dir/log/features.JOB.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$tool" job --job JOB --nj "$nj" \
  --speed "$speed" --distort "$distort" --reuse "$reuse" "$data" "$dir"
"$tool" join --nj "$nj" "$data" "$dir"
