#!/usr/bin/env bash
# Stage 1 of the main job. Reads the inputs that <work-dir>/data/inputs.conf describes, and reports on them.
# Writes the data directory data/train, the normalised text data/text, any labels, and data/check.txt.
# Usage: steps/prepare_inputs.sh [options] <work-dir>
# shellcheck disable=SC2154  # utils/stage.sh sets the inputs.
set -euo pipefail

only_labels=false  # read only the lexicon, the listeners' answers and the transcripts again
keep_taught=false  # no training follows, so the model stays that of the corrections that it had
nj=                # jobs; by default one for each core, up to 8
cmd=               # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

if ! $only_labels; then
  once.py local/prepare_text.py --min-words 1000 ${max_words:+--max-words "$max_words"} --word-counts "$word_counts" \
    --text-tier="$text_tier" --text-column="$text_column" --plain-text "${plain_text:-false}" \
    --letters="$letters" --punctuation="$punctuation" --keep-case "${keep_case:-false}" --show-decisions false \
    --encoding "$encoding" --pieces "$pieces" --restore-marks "${restore_marks:-true}" "${text[@]}" "$data/text"
fi
if [[ -n $start ]]; then
  spelling=''
  if [[ $init == spelling ]]; then spelling=$PWD/models/spelling; fi
  start_early once.py local/make_start.py --lexicon "$lexicon" --spelling "$spelling" --encoding "$encoding" \
    "$universal" "$data/text" "$start"
fi
if ! $only_labels; then
  if [[ -n $audio ]]; then
    once.py local/prepare_audio.py --nj "$nj" --min-minutes 2 ${max_hours:+--max-hours "$max_hours"} --vad "${vad:-true}" \
      "$audio" "$corpus/train"
  fi
  utils/validate_data_dir.sh "$corpus/train"
fi
finish_early

if [[ -n $listeners ]]; then
  once.py steps/prepare_listeners.sh ${clip_seconds:+--seconds "$clip_seconds"} --encoding "$encoding" \
    "$listeners" "$corpus/train" "$answers"
fi
if [[ -n $transcripts ]]; then
  local/prepare_corrections.py --out "$work_dir/out" --tier "$tier" --encoding "$encoding" \
    "$transcripts" "$corpus/train" "$data/text" "$corrections"
fi
if ! $keep_taught; then
  depends=("$data/text" "$start" "$answers" "$lm" "$universal" "$encoder"
    "$pieces $max_vocabulary $max_ngrams $encoder_layer $settings")
  local/choose_taught.py --corrections "$corrections" --tune-share "${tune_share:-0}" "${depends[@]/#/--depends=}" \
    "$corpus/train" "$exp/training" "$data/taught"
fi

if ! $only_labels; then
  is_aided=false
  if has_start; then is_aided=true; fi
  local/check_inputs.py --nj "$nj" --corrections "$corrections" --has-start "$is_aided" --encoder "$encoder" \
    "$corpus/train" "$data/text" "$data/check.txt"
fi
