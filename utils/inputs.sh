# shellcheck shell=bash
# The description of a run's inputs, <work-dir>/data/inputs.conf. A recipe sets the variables below and writes it;
# the steps that are the main job's stages read it. run.sh explains each variable. An unset one takes no effect.
# shellcheck disable=SC2154  # The variables are the recipe's options.

_INPUTS=(corpus audio vad max_hours encoding text_tier text_column plain_text letters punctuation
  keep_case restore_marks max_words word_counts lm pieces max_vocabulary max_ngrams transcripts tier tune_share
  listeners clip_seconds lexicon init universal encoder encoder_layer settings)

# Makes the inputs' paths absolute, and stops if one is wrong. It needs no environment, so it comes first.
check_inputs() {
  local n given
  for n in "${!text[@]}"; do make_absolute "text[$n]"; done
  make_absolute audio work_dir transcripts listeners lexicon word_counts lm universal
  if [[ -d $encoder ]]; then make_absolute encoder; fi
  if [[ -n $audio${text[*]} ]]; then
    [[ -n $audio && -n ${text[*]} && -n $work_dir ]] || die "give --audio, --text and --work-dir together."
    [[ -e $audio ]] || die "there is no folder $audio. Give --audio the folder that holds the recordings."
    for given in "$audio" "${text[@]}"; do
      [[ -e $given ]] || die "there is no file $given. Check the path after --text."
      ! is_within "$work_dir" "$given" || die "$work_dir is inside the audio or text folder. Choose a --work-dir outside them."
    done
  fi
  [[ -z $lm || -f $lm ]] || die "there is no file $lm. Give --lm a language model in ARPA form."
  [[ -z $listeners || -f $listeners ]] || die "there is no file $listeners. Give --listeners a table of answers."
  [[ -z $lexicon || -f $lexicon ]] || die "there is no file $lexicon. Give --lexicon a list of words and their phones."
  [[ $init == none || $init == spelling ]] || die "--init takes none or spelling, not '$init'."
  [[ -z $universal || -f $universal/model.json ]] || die "$universal is not a model. Give --universal one from egs/universal."
  if [[ -n $transcripts ]]; then
    [[ -e $transcripts ]] || die "there is no file $transcripts. Check the path after --transcripts."
    if is_within "$work_dir" "$transcripts" || is_within "$transcripts" "$work_dir/exp"; then
      die "--transcripts $transcripts takes in the run's own labels. Give $work_dir/out, or a folder of your own."
    fi
  fi
  one_vocabulary
}

# Writes the description. If nothing in it has changed, the file is left as it is.
write_inputs() {
  local file=$work_dir/data/inputs.conf name description
  # A run whose features were made for the earlier default recogniser keeps it, unless they are made again.
  if [[ -z ${universal:-} ]] && ((stage > 2)) &&
    grep -qs '"encoder": "facebook/wav2vec2-base-960h"' "$work_dir/feats/train/frontend.json"; then
    universal=$CRIBLESS_ROOT/models/universal
  fi
  universal=${universal:-$CRIBLESS_ROOT/models/multilingual}
  description=$(
    echo "format_version=1"
    echo "text=($(printf ' %q' "${text[@]}") )"
    for name in "${_INPUTS[@]}"; do printf '%s=%q\n' "$name" "${!name:-}"; done
  )
  [[ ! -f $file || $(<"$file") != "$description" ]] || return 0
  { mkdir -p "$work_dir/data" && echo "$description" >"$file.new" && mv "$file.new" "$file"; } 2>/dev/null ||
    die "cannot write $file. Free some space on its disk."
}

# Sets the variables from the description.
read_inputs() {
  local file=$work_dir/data/inputs.conf name
  [[ -f $file ]] || die "$file is missing. Give the work directory of a run.sh, or see docs/formats.md to write it."
  for name in "${_INPUTS[@]}"; do printf -v "$name" ''; done
  # shellcheck source=/dev/null
  . "$file"
  ((${format_version:-1} <= 1)) || die "$file has the newer format $format_version. Update cribless."
}
