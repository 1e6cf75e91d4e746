# shellcheck shell=bash
# What the steps that are the main job's stages share: the work directory's layout, and decoding in it.
# Source it after parse_options.sh. The step's last argument is the work directory.
# shellcheck disable=SC2034,SC2154  # The steps use these variables, and nj is their option.

. "$(dirname "${BASH_SOURCE[0]}")/../utils/recipe.sh"
. "$(dirname "${BASH_SOURCE[0]}")/../utils/inputs.sh"
work_dir=${!#}
make_absolute work_dir
read_inputs
enter_recipes

data=$work_dir/data lms=$work_dir/lm exp=$work_dir/exp graph=$work_dir/exp/graph
corpus=${corpus:-$data} pieces=${pieces:-0} universal=${universal:-$PWD/models/multilingual}

if [[ $pieces == 0 && -z $lm && -f $data/text/pieces ]]; then pieces=$(<"$data/text/pieces"); fi

# The phone recogniser needs its own front end. With an encoder, the new models get another.
universal_feats=$work_dir/feats feats=$work_dir/feats${encoder:+_chosen}

# Each of these is empty if the run has no such input.
corrections=${transcripts:+$data/corrections} answers=${listeners:+$data/listeners} start=''
if [[ -n $lexicon || $init == spelling ]]; then start=$exp/start; fi

# Succeeds if decipherment has a start. The letters' usual sounds are not known for every script.
has_start() { [[ -n $start && -f $start/channel.json ]]; }

# Several texts are kept apart as parts, so that each can have a weight in the word model.
parts=''
if [[ -d $data/text/parts && -z $lm && $pieces == 0 ]]; then parts=$data/text/parts; fi

# with_corrections <folder> <suffix of what is made from them>
# Corrected sentences join the text, and corrected utterances take the place of the speech under them.
with_corrections() {
  taught=$1 sentences=$data/text/text speech=$feats/train merged=''
  if [[ -n $taught && -f $taught/text ]]; then
    sentences=$taught/text speech=${feats}_merged$2/train merged=$data/merged$2
  fi
  word_model=(--word-counts "${word_counts:+$data/text/word_counts}" --more "${merged:+$taught/sentences}"
    ${max_vocabulary:+--max-vocabulary "$max_vocabulary"} ${max_ngrams:+--max-ngrams "$max_ngrams"})
}

# The rounds may keep to the corrections of an earlier run: see local/choose_taught.py.
final=$exp/final has_late=false taught=$corrections
if [[ -n $corrections && -d $data/taught ]]; then taught=$data/taught; fi
if [[ -n $taught && -f $taught/late ]]; then has_late=true; fi
with_corrections "$taught" ''

# Turns to what steps/tune_model.sh makes of all the corrections.
with_late_corrections() {
  with_corrections "$corrections" _late
  final=$exp/late
  if [[ -z $parts ]]; then lms=$work_dir/lm_late graph=$exp/graph_late; fi
}

# Makes the data directory `merged` and its features. `trusted` is then the corrections' labels, if any.
merge_corrections() {
  trusted=''
  [[ -n $merged ]] || return 0
  once.py local/add_corrections.py "$taught/corrections.json" "$corpus/train" "$exp/seed/decode_train/text" \
    "$work_dir/lm/lang" "$merged"
  once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$feats/train" --reuse "$feats/train" \
    "$merged" "$speech"
  if [[ -f $merged/supervision.far ]]; then trusted=$merged; fi
}

# make_graph <options of steps/prepare_lms.sh...>
make_graph() {
  once.py steps/prepare_lms.sh --cmd "$train_cmd" "${word_model[@]}" --parts "$parts" --lm "$lm" \
    --encoding "$encoding" --pieces "$pieces" "$@" "$sentences" "$lms"
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$lms/lang" "$graph"
}

# make_sounds <processes>: encodes the utterances for the report.
make_sounds() {
  once.py local/make_sounds.py --nj "$1" "$corpus/train" "$exp/sounds"
}

# decode <config> <model> <feats> [options of steps/decode.sh]
# Decodes the training speech into <model>/decode_train. Listeners' answers count as more evidence.
decode() {
  local heard_by=$2
  if [[ $2 == "$exp/late" ]]; then heard_by=$exp/final; fi  # Tuning leaves the listeners' model as it was.
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$1" --confidences true "${@:4}" \
    ${answers:+--answers "$answers" --misperception "${heard_by}_listeners"} "$graph" "$2" "$3" "$2/decode_train"
}

# learn_listeners <graph> <feats> <decoding> <model>
# Learns from an earlier decoding how the listeners, if there are any, write the units of <model>.
learn_listeners() {
  if [[ -n $answers ]]; then once.py local/learn_listeners.py "$answers" "$1" "$2" "$3" "$4_listeners"; fi
}
