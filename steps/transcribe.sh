#!/usr/bin/env bash
# Transcribes recordings with a model that a recipe made: a folder, in which a subfolder is a speaker; a single
# file; or a Kaldi data directory. <out> gets text, ctm, ELAN, TextGrid and SRT files, and report.html.
# Usage: steps/transcribe.sh [options] <model> <audio> <out>
set -euo pipefail

vad=true    # if false, a long recording keeps all its sound, and not only its speech
allow_commands=true  # if false, a wav.scp that holds commands is refused
nj=         # jobs; by default one for each core, up to 8
device=     # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/recipe.sh"
. "$(dirname "$0")/../path.sh"
model=$1 audio=$2 out=$3 root=$CRIBLESS_ROOT
make_absolute model audio out
scratch=$out/.work  # Hidden, so that it is never taken for recordings.

[[ -e $audio ]] || die "there is no folder $audio. Give the folder that holds the recordings."
[[ $model$out != *JOB* ]] || die "job runners replace JOB in paths, so rename $model or $out."
"$root/local/check_model.py" "$model"
work_in "$scratch"
once.py "$root/local/prepare_audio.py" --nj "$nj" --vad "$vad" --allow-commands "$allow_commands" "$audio" "$scratch/data"
once.py "$root/steps/make_features.sh" --nj "$nj" --cmd "$cmd" --like "$model" "$scratch/data" "$scratch/feats"
if [[ -f $model/seq2seq.json ]]; then
  # The shipped map is for lattices, so an encoder-decoder's confidences need one of its own.
  is_mapped=false
  [[ ! -f $model/calibration.json ]] || is_mapped=true
  decode=("$root/steps/decode_seq2seq.sh" --nj "$nj" --cmd "$cmd" --confidences "$is_mapped")
else
  decode=("$root/steps/decode.sh" --nj "$nj" --cmd "$cmd" --confidences true "$model")
fi
once.py "${decode[@]}" "$model" "$scratch/feats" "$scratch/decode"
once.py "$root/local/make_sounds.py" --nj "$nj" "$scratch/data" "$scratch/sounds"
once.py "$root/local/write_transcripts.py" --model "$model" --sounds "$scratch/sounds" \
  "$scratch/data" "$scratch/decode" "$out"
log "The transcripts are in $out. Open report.html there."
