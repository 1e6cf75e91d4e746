#!/usr/bin/env bash
# Trains a factorised TDNN with flat-start LF-MMI, by Kaldi's nnet3-chain-train. steps/train.sh --engine kaldi
# runs this. <dir> gets final.mdl and tree, and the same network in the built-in engine's form.
# The same command again goes on after the last iteration that finished.
# Usage: steps/train_kaldi.sh [options] <feats> <supervision> <dir>
set -euo pipefail

num_jobs=1               # in each iteration, each with a GPU if there is one. Their networks are averaged
nj=                      # threads; by default one for each core, up to 8
device=                  # cpu or cuda; by default, the best that the job has
cmd=run.py
TOOL_OPTIONS=cribless.training.options.JobOptions
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/step.sh"
dir=$3 scratch=$3/.chain threads=$((nj > num_jobs ? nj / num_jobs : 1))

"$CRIBLESS_ROOT/local/check_kaldi.py"
resources=(--num-threads "$threads")
if [[ ${CRIBLESS_DEVICE:-} == cuda* || (-z ${CRIBLESS_DEVICE:-} && -e /dev/nvidiactl) ]]; then resources+=(--gpu 1); fi

$cmd "$dir/log/prepare.log" "${job_env[@]}" CRIBLESS_DEVICE=cpu OMP_NUM_THREADS=1 \
  "$CRIBLESS_ROOT/local/prepare_kaldi_training.py" --num-jobs "$num_jobs" "${tool_flags[@]}" "$@"
iterations=$(<"$scratch/num_iterations")
for ((i = 1; i <= iterations; i++)); do
  marks=("$scratch/done.$i".*)
  if [[ ! -f ${marks[0]} ]] || ((${#marks[@]} < num_jobs)); then
    $cmd "${resources[@]}" JOB=1:"$num_jobs" "$dir/log/train.$i.JOB.log" "${job_env[@]}" OPENBLAS_NUM_THREADS=$threads \
      "$CRIBLESS_ROOT/local/train_kaldi_iteration.py" --job JOB --iteration "$i" "$scratch"
  fi
  report_progress "$((100 * i / iterations))e-2"
done
$cmd "$dir/log/finish.log" "${job_env[@]}" "$CRIBLESS_ROOT/local/finish_kaldi_training.py" "$dir"
