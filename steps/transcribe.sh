#!/usr/bin/env bash
# Transcribes recordings with a model that a recipe made: a folder, in which a subfolder is a speaker; a single
# file; or a Kaldi data directory. <out> gets text, ctm, ELAN, TextGrid and SRT files, and report.html.
# Usage: steps/transcribe.sh [options] <model> <audio> <out>
set -euo pipefail

vad=true    # if false, a recording keeps all its sound, and not only its speech
allow_commands=true  # if false, a wav.scp that holds commands is refused
nj=         # jobs; by default one for each core, up to 8
device=     # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
model=$1 audio=$2 out=$3
. "$(dirname "$0")/../utils/recordings.sh"

read_recordings
# The report's sounds need no model, so they fill the moments in which the other steps leave a core idle.
start_early once.py "$root/local/make_sounds.py" --nj "$nj" "$scratch/data" "$scratch/sounds"
once.py "$root/steps/make_features.sh" --nj "$nj" --cmd "$cmd" --like "$model" "$scratch/data" "$scratch/feats"
if [[ -f $model/seq2seq.json ]]; then
  # The shipped map is for lattices, so an encoder-decoder's confidences need one of its own.
  is_mapped=false
  [[ ! -f $model/calibration.json ]] || is_mapped=true
  decode=("$root/steps/decode_seq2seq.sh" --nj "$nj" --cmd "$cmd" --confidences "$is_mapped")
else
  decode=("$root/steps/decode.sh" --nj "$nj" --cmd "$cmd" --confidences true --alternatives true "$model")
fi
once.py "${decode[@]}" "$model" "$scratch/feats" "$scratch/decode"
finish_early
once.py "$root/local/write_transcripts.py" --model "$model" --sounds "$scratch/sounds" \
  "$scratch/data" "$scratch/decode" "$out"
log "The transcripts are in $out. Open report.html there."
