#!/usr/bin/env bash
# Transcribes a folder of recordings with a model that run.sh made. A subfolder is a speaker.
# Writes <out>/text and <out>/ctm, and lists the files left out in <out>/skipped.
# Usage: steps/transcribe.sh [options] <model> <audio-dir> <out>
set -euo pipefail

nj=         # jobs; by default one for each core, up to 8
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../path.sh"
model=$1 audio=$2 out=$3
scratch=$out/.work  # Hidden, so that it is never taken for recordings.

[[ -f $model/model.json ]] || die "$model is not a model. Give the folder 'model' in a work directory of run.sh."
once.py "$CRIBLESS_ROOT/local/prepare_audio.py" "$audio" "$scratch/data"
once.py "$CRIBLESS_ROOT/steps/make_features.sh" --nj "$nj" --cmd "$cmd" --like "$model" "$scratch/data" "$scratch/feats"
once.py "$CRIBLESS_ROOT/steps/decode.sh" --nj "$nj" --cmd "$cmd" "$model" "$model" "$scratch/feats" "$scratch/decode"
"$CRIBLESS_ROOT/local/write_transcripts.py" "$scratch/data" "$scratch/decode" "$out"
