#!/usr/bin/env bash
# Stage 6 of the main job. In each round a new model, <work-dir>/exp/sst<N>, learns the lattices of the one before
# and decodes the speech again. The last lattices train <work-dir>/exp/final. The verdict goes to exp/training.
# Usage: steps/self_train.sh [options] <work-dir>
set -euo pipefail

rounds=8           # the most rounds
min_change=6.0     # it stops when a round changes under this percentage of the letters
epochs=3           # in each round
final_epochs=6     # of the final model
min_steps=150      # epochs are added until a model has had this many steps
bigraphemes=false  # from round 2 on, letters get their left context, by a clustered tree
engine=builtin     # or kaldi
gpus=1             # that train together
seed=0             # of the random numbers
nj=                # jobs; by default one for each core, up to 8
cmd=               # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

# train_student <student> <options of steps/train.sh...>: trains a new model on the teacher's lattices.
train_student() {
  local aligner=''
  labels=$teacher/decode_train
  if [[ ! -f $labels/supervision.far ]]; then  # The search was set to keep only its best paths.
    labels=$1_labels
    once.py local/make_supervision.py --lang "$lms/lang" "$teacher/decode_train/text" "$labels"
  fi
  if $bigraphemes && [[ $teacher != "$exp/seed" ]]; then aligner=$teacher; fi
  once.py steps/train.sh --config conf/train_student.conf --nj "$nj" --cmd "$cuda_cmd" --gpus "$gpus" \
    --engine "$engine" --init "$lower_layers" --min-steps "$min_steps" --tree-from "$aligner" --trusted "$trusted" \
    "${@:2}" "$speech" "$labels" "$1"
  learn_listeners "$graph" "$teacher_feats" "$teacher/decode_train" "$1"
}

# relabel <student>: decodes the speech, with a deletion penalty that keeps the labels as long as they were.
# The first four rounds may put back letters that the seed left out, or drop some that it inserted.
# Later ones must match the fourth.
relabel() {
  local freedom=(--may-grow true --may-lose 0.03) as_long_as=${transcripts_so_far[-1]}
  if ((${#transcripts_so_far[@]} > 4)); then freedom=(--may-grow false) as_long_as=${transcripts_so_far[4]}; fi
  once.py local/hold_length.py "${freedom[@]}" conf/decode_labels.conf "$graph" "$1" "$speech" "$as_long_as" "$1_search"
  decode "$1_search/decode.conf" "$1" "$speech"
}

merge_corrections
lower_layers=$universal
if [[ -n $encoder ]]; then
  lower_layers=$exp/universal_chosen
  once.py local/change_front_end.py "$universal" "$universal_feats/train" "$feats/train" "$lower_layers"
fi

teacher=$exp/seed teacher_feats=$universal_feats/train transcripts_so_far=("$exp/seed/decode_train/text") averaged=()
for ((round = 1; round <= rounds; round++)); do
  log "Round $round of at most $rounds"
  student=$exp/sst$round
  train_student "$student" --epochs "$epochs" --seed $((seed + round))
  relabel "$student"
  has_shrunk=$(local/check_shrunk.py "${transcripts_so_far[-1]}" "$student/decode_train/text")
  if $has_shrunk; then
    log "Warning: the labels of round $round shrank, so those before them are used again."
    if ((round == 1)); then continue; else break; fi
  fi
  # The final model is averaged with the last two students, but not with the first, which learned the seed's labels.
  if ((round > 1)) && ! $bigraphemes; then averaged=(--average-with "$student" "${averaged[@]:0:2}"); fi
  teacher=$student teacher_feats=$speech transcripts_so_far+=("$student/decode_train/text")
  earlier=''
  if ((${#transcripts_so_far[@]} > 3)); then earlier=${transcripts_so_far[-3]}; fi
  has_settled=$(local/check_settled.py --max-change "$min_change" --earlier "$earlier" --graph "$graph" \
    "${transcripts_so_far[@]: -2}")
  if ((round > 1)) && $has_settled; then break; fi
done

start_early once.py local/judge_training.py --trusted "$trusted" --text "$sentences" "$exp/decipher" "" \
  "${transcripts_so_far[@]}" "$exp/training"
log "The final model"
train_student "$exp/final" --epochs "$final_epochs" --seed "$seed" "${averaged[@]}"
finish_early
if $has_late; then
  log "Tuning it on the new corrections"
  interruptible steps/tune_model.sh --nj "$nj" --cmd "$cmd" --gpus "$gpus" --engine "$engine" --seed "$seed" \
    "$labels" "$work_dir"
fi
