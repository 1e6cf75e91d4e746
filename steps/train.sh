#!/usr/bin/env bash
# Trains a factorised TDNN with flat-start LF-MMI.
# <supervision> holds phones.txt and supervision.far: any weighted acceptor for each utterance.
# If it holds frame targets from steps/align.sh instead, the objective is cross-entropy.
# Usage: steps/train.sh [options] <feats> <supervision> <dir>
set -euo pipefail

engine=builtin           # or kaldi: see steps/train_kaldi.sh
gpus=1                   # the GPUs on each machine; with --device cpu, the processes
machines=1               # more than one need Slurm
nj=                      # threads; by default one for each core, up to 8
device=                  # cpu or cuda; by default, the best that the job has
cmd=run.py
TOOL_OPTIONS=cribless.training.options.JobOptions
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/step.sh"

if [[ $engine == kaldi ]]; then
  exec "$CRIBLESS_ROOT/steps/train_kaldi.sh" --num-jobs $((gpus * machines)) --nj "$nj" --cmd "$cmd" "${tool_flags[@]}" -- "$@"
fi
resources=(--num-threads "$nj") launcher=() threads=$((nj > gpus ? nj / gpus : 1))
if ((gpus * machines > 1)); then
  launcher=("$CRIBLESS_ROOT/utils/torchrun.py" --machines "$machines" --processes "$gpus")
fi
if ((gpus > 1)) && [[ ${CRIBLESS_DEVICE:-} != cpu ]]; then resources+=(--gpu "$gpus"); fi
if ((machines > 1)); then resources+=(--machines "$machines"); fi
$cmd "${resources[@]}" "$3/log/train.log" "${job_env[@]}" OMP_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=1 \
  "${launcher[@]}" "$CRIBLESS_ROOT/local/train.py" "${tool_flags[@]}" "$@"
