#!/usr/bin/env bash
# Decodes features with an encoder-decoder, by beam search. Writes <dir>/text and <dir>/ctm, both by utterance.
# Usage: steps/decode_seq2seq.sh [options] <model> <feats> <dir>
set -euo pipefail

decode_config=     # by default the model's decode.conf, or else egs/seq2seq/conf/decode_baseline.conf
lm=                # from steps/train_rnnlm.sh, if the options have an --lm-weight; by default the model's own
confidences=false  # the ctm gets each word's posterior
nj=                # jobs; by default one for each core, up to 8
device=            # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/step.sh"
model=$1 feats=$2 dir=$3

[[ -n $decode_config || ! -f $model/decode.conf ]] || decode_config=$model/decode.conf
nj=$(limit_jobs "$nj" "$feats")
$cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/decode_seq2seq.py" \
  --job JOB --nj "$nj" --lm "$lm" --confidences "$confidences" \
  "${decode_config:-$CRIBLESS_ROOT/egs/seq2seq/conf/decode_baseline.conf}" "$@"
"$CRIBLESS_ROOT/local/join_decodes.py" --nj "$nj" --lattices false "$feats" "$dir"
