#!/usr/bin/env bash
# Trains a model with twice the epochs each time, until its error on a transcribed dev set stops falling. Each
# trial's search is tuned there too. <dir> gets the best model, its decode.conf, and its options in `chosen`.
# The trials stay in <dir>_trials, and <dir>/trials.tsv lists them. It is for systems that are allowed transcripts.
# <training...> is steps/train.sh or steps/train_seq2seq.sh, with its options and inputs, but with no --epochs.
# For an encoder-decoder, give --decode-config, and as <graph> the language model for fusion, or ''.
# Usage: steps/tune_training.sh [options] <graph> <dev feats> <dev text> <training...> <dir>
set -euo pipefail

epochs=6           # of the first trial
more_epochs=true   # if false, there is only that one for each variant
most_trials=6      # for each variant
variant=()         # more options of the trainer to try, as in '--time-mask 0.1'; repeatable
metric=WER         # or CER, or PER
decode_config=     # the search to begin from; by default, conf/decode.conf
cmd=run.py         # runs the searches
. "$(dirname "$0")/../utils/parse_options.sh"
(($# >= 7)) || expect_arguments 7 "$@"
report_progress_in_parts
. "$(dirname "$0")/../path.sh"
# Kaldi's runners may pass on no variable but PATH, so a job's command starts with those that it needs.
job_env=(env)
for _name in CRIBLESS_{PYTHON,ENV,CACHE,DEVICE,PROGRESS,ALLOW_COMMANDS} PYTHON{PATH,UTF8} MALLOC_{MMAP,TRIM}_THRESHOLD_ \
  KALDI_ROOT OMP_WAIT_POLICY GOMP_SPINCOUNT XDG_CACHE_HOME HF_{HOME,HUB_CACHE,HUB_OFFLINE} "${!OPENBLAS_@}"; do
  [[ -z ${!_name:-} ]] || job_env+=("$_name=${!_name}")
done
graph=$1 dev=$2 text=$3 trainer=$4 training=("${@:5:$#-5}") dir=${!#}
((${#variant[@]})) || variant=('')
$more_epochs || most_trials=1

rows=($'options\terror') best='' least=''
for number in "${!variant[@]}"; do
  read -ra flags <<<"${variant[number]}"
  before=''
  for ((turn = 0; turn < most_trials; turn++)); do
    options=(--epochs $((epochs << turn)) "${flags[@]}") trial=${dir}_trials/$((number + 1))_$((epochs << turn))
    once.py "$trainer" "${options[@]}" "${training[@]}" "$trial"
    $cmd "${dir}_trials/log/search.${trial##*/}.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/utils/once.py" \
      "$CRIBLESS_ROOT/local/tune_search.py" --metric "$metric" "${decode_config:-$CRIBLESS_ROOT/conf/decode.conf}" \
      "$graph" "$trial" "$dev" "$text" "${trial}_search"
    error=$(<"${trial}_search/error")
    rows+=("${options[*]}"$'\t'"$error")
    log "${dir##*/} with ${options[*]} has a $metric of $error on dev"
    error=$((10#${error/./}))  # In hundredths of a point.
    if [[ -z $least ]] || ((error < least)); then best=$trial least=$error chosen=${options[*]}; fi
    # With little speech, --min-steps makes the first trials alike, so an equal error goes on.
    if [[ -n $before ]] && ((error > before)); then break; fi
    before=$error
  done
done

mkdir -p -- "$dir"
find "$best" -maxdepth 1 -type f ! -name '.*' -exec cp -- {} "$dir" \;
cp -- "${best}_search/decode.conf" "$dir"
echo "$chosen" >"$dir/chosen"
printf '%s\n' "${rows[@]}" >"$dir/trials.tsv"
