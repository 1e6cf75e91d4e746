# shellcheck shell=bash
# What the steps that apply a model to recordings share. Source it once `model`, `audio` and `out` are set.
# shellcheck disable=SC2154  # The step sets those, and has the options nj and vad.

. "$(dirname "${BASH_SOURCE[0]}")/../utils/recipe.sh"
. "$(dirname "${BASH_SOURCE[0]}")/../path.sh"
root=$CRIBLESS_ROOT
make_absolute model audio out
scratch=$out/.work  # Hidden, so that it is never taken for recordings.
all_spoken=false  # A step makes it true if the user has said that there is speech.

[[ -e $audio ]] || die "there is no folder $audio. Give the folder that holds the recordings."
[[ $model$out != *JOB* ]] || die "job runners replace JOB in paths, so rename $model or $out."

# Checks the model, locks the output, and makes the recordings' data directory, $scratch/data.
read_recordings() {
  "$root/local/check_model.py" "$model"
  work_in "$scratch"
  once.py "$root/local/prepare_audio.py" --nj "$nj" --vad "$vad" \
    "$audio" "$scratch/data"
}
