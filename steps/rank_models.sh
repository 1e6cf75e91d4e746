#!/usr/bin/env bash
# Ranks models by their confidence on untranscribed audio that none was trained on, into <dir>/ranking.tsv.
# Usage: steps/rank_models.sh [options] <audio> <model>... <dir>
set -euo pipefail

vad=true    # if false, a recording keeps all its sound, and not only its speech
nj=         # jobs; by default one for each core, up to 8
device=     # cpu, cuda or mps; by default, the best for the job
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
(($# > 3)) || die "give the audio, at least two models, and then the output folder. See --help."
. "$(dirname "$0")/../utils/recipe.sh"
. "$(dirname "$0")/../path.sh"
audio=$1 dir=${!#} root=$CRIBLESS_ROOT systems=()
make_absolute audio dir

[[ -e $audio ]] || die "there is no folder $audio. Give the folder that holds the recordings."
[[ ! -f $dir/model.json ]] || die "$dir is a model. End the command with an output folder."
! is_within "$dir" "$audio" || die "$dir is inside the audio folder. Choose a folder outside it."
[[ $dir$* != *JOB* ]] || die "job runners replace JOB in paths, so rename the folder that has it."
for model in "${@:2:$#-2}"; do
  "$root/local/check_model.py" -- "$model"
done
work_in "$dir"
once.py "$root/local/prepare_audio.py" --vad "$vad" "$audio" "$dir/data"
for name in "${@:2:$#-2}"; do
  model=$name own=$dir/$((${#systems[@]} / 4 + 1))
  make_absolute model
  once.py "$root/steps/make_features.sh" --nj "$nj" --cmd "$cmd" --like "$model" "$dir/data" "$own/feats"
  once.py "$root/steps/decode.sh" --nj "$nj" --cmd "$cmd" --confidences true "$model" "$model" "$own/feats" "$own/decode"
  systems+=(--system "${name/#-/./-}" "$own/decode/ctm" "$model")
done
"$root/local/rank_systems.py" "${systems[@]}" "$dir/ranking.tsv"
