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

# Corrected sentences join the text, and corrected utterances take the place of the speech under them.
sentences=$data/text/text speech=$feats/train merged=''
if [[ -n $corrections && -f $corrections/text ]]; then
  sentences=$corrections/text speech=${feats}_merged/train merged=$data/merged
fi

# Several texts are kept apart as parts, so that each can have a weight in the word model.
parts=''
if [[ -d $data/text/parts && -z $lm && $pieces == 0 ]]; then parts=$data/text/parts; fi
word_model=(--word-counts "${word_counts:+$data/text/word_counts}" --more "${merged:+$corrections/sentences}"
  ${max_vocabulary:+--max-vocabulary "$max_vocabulary"} ${max_ngrams:+--max-ngrams "$max_ngrams"})

# decode <config> <model> <feats> [options of steps/decode.sh]
# Decodes the training speech into <model>/decode_train. Listeners' answers count as more evidence.
decode() {
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$1" --confidences true "${@:4}" \
    ${answers:+--answers "$answers" --misperception "$2_listeners"} "$graph" "$2" "$3" "$2/decode_train"
}

# learn_listeners <graph> <feats> <decoding> <model>
# Learns from an earlier decoding how the listeners, if there are any, write the units of <model>.
learn_listeners() {
  if [[ -n $answers ]]; then once.py local/learn_listeners.py "$answers" "$1" "$2" "$3" "$4_listeners"; fi
}
