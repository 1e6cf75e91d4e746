#!/usr/bin/env bash
# Decodes features with the built-in decoder, and writes Kaldi's word-aligned lattices, <dir>/lat.<job>.gz.
# Beside them go words.txt, phones.txt, align_lexicon.int, and the tree and final.mdl of their transition-ids.
# Usage: steps/export_kaldi_lattices.sh [options] <graph> <model> <feats> <dir>
set -euo pipefail

decode_config=    # by default the model's decode.conf, or else conf/decode.conf
lattice_beam=8.0  # the lattices keep the paths within this cost of the best one
nj=               # jobs; by default one for each core, up to 8
device=           # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 4 "$@"
. "$(dirname "$0")/../utils/step.sh"
model=$2 feats=$3 dir=$4

[[ -n $decode_config || ! -f $model/decode.conf ]] || decode_config=$model/decode.conf
nj=$(limit_jobs "$nj" "$feats")
tool=("${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/export_kaldi_lattices.py" --nj "$nj"
  --lattice-beam "$lattice_beam")
set -- "${decode_config:-$CRIBLESS_ROOT/conf/decode.conf}" "$@"

"${tool[@]}" begin "$@"
$cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" "${tool[@]}" --job JOB decode "$@"
"${tool[@]}" join "$@"
$cmd JOB=1:"$nj" "$dir/log/align.JOB.log" "${tool[@]}" --job JOB align "$@"
echo "$nj" >"$dir/num_jobs"
