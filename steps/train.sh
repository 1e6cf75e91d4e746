#!/usr/bin/env bash
# Trains a factorised TDNN with flat-start LF-MMI.
# <supervision> holds phones.txt and supervision.far: any weighted acceptor for each utterance.
# If it holds frame targets from steps/align.sh instead, the objective is cross-entropy.
# Usage: steps/train.sh [options] <feats> <supervision> <dir>
set -euo pipefail

init=                # a model that gives the lower layers, and so the next three options
keep_output=false    # it gives the output layer too, and so the units
layers=6
width=256
bottleneck=64
epochs=6
learning_rate=0.004  # at its peak
channel_mask=0.35    # the share of the feature dimensions hidden, anew for each utterance
time_mask=0.25       # likewise of the frames
copy=()              # features of the same speech, augmented; each epoch hears one version. May be repeated
other_task=()        # supervision in other units, learned by outputs of its own, into <dir>/task2 and so on
numerator_scale=1.0  # of the denominator's bigram, where it weighs the paths of the supervision
average_with=()      # a model with the same --init and units: the result has the mean of their weights. May be repeated
tree_from=           # a model of the same units: its alignments grow a tree, and units get left context
leaves=150           # of that tree, at most
trusted=             # more supervision, such as of corrections, which overrules <supervision>
trusted_feats=       # with frame targets, the trusted ones are of this other speech
trusted_repeats=3    # in each epoch
untranscribed_feats= # more speech, on which the denominator is trained as an energy: see egs/energy
energy_weight=0.05   # against LF-MMI's 1
chunks=16            # of that speech in each step, and as many samples
chunk_seconds=0.6
sgld_steps=10        # for those samples; with the line search, at most
sgld_noise=0.01      # its standard deviation
line_search=true     # if false, each step's size is half the noise's variance
buffer_size=256      # samples that are kept to go on from
batch_seconds=45.0   # of speech in each step, over all the GPUs
checkpoint_seconds=60.0  # between the states that the same command goes on from
gpus=1               # on each machine. With --device cpu, processes
machines=1           # more need Slurm
seed=0
nj=                  # threads; by default one for each core, up to 8
device=              # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/step.sh"

more=()
for folder in "${copy[@]}"; do more+=(--copy "$folder"); done
for folder in "${other_task[@]}"; do more+=(--other-task "$folder"); done
for folder in "${average_with[@]}"; do more+=(--average-with "$folder"); done
asked=(--num-threads "$nj") launch=() threads=$((nj > gpus ? nj / gpus : 1))
((gpus * machines == 1)) || launch=("$CRIBLESS_ROOT/utils/torchrun.py" --machines "$machines" --processes "$gpus")
((gpus == 1)) || [[ ${CRIBLESS_DEVICE:-} == cpu ]] || asked+=(--gpu "$gpus")
((machines == 1)) || asked+=(--machines "$machines")
$cmd "${asked[@]}" "$3/log/train.log" "${job_env[@]}" OMP_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=1 "${launch[@]}" \
  "$CRIBLESS_ROOT/local/train.py" --init "$init" --keep-output "$keep_output" "${more[@]}" \
  --numerator-scale "$numerator_scale" \
  --batch-seconds "$batch_seconds" --checkpoint-seconds "$checkpoint_seconds" \
  --layers "$layers" --width "$width" --bottleneck "$bottleneck" \
  --epochs "$epochs" --learning-rate "$learning_rate" --channel-mask "$channel_mask" \
  --time-mask "$time_mask" --tree-from "$tree_from" --leaves "$leaves" \
  --untranscribed-feats "$untranscribed_feats" --energy-weight "$energy_weight" --chunks "$chunks" \
  --chunk-seconds "$chunk_seconds" --sgld-steps "$sgld_steps" --sgld-noise "$sgld_noise" \
  --line-search "$line_search" --buffer-size "$buffer_size" \
  --trusted "$trusted" --trusted-feats "$trusted_feats" --trusted-repeats "$trusted_repeats" --seed "$seed" "$@"
