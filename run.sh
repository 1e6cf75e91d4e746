#!/usr/bin/env bash
# Builds a speech recogniser from recordings and unrelated text, with no transcripts.
# Usage: ./run.sh                                         the Czech demo
#        ./run.sh --audio DIR --text FILE --work-dir W    your own language
# It leaves W/model, and in W/out the transcripts and report.html. The same command again goes on from where it
# stopped. With --stop-stage 1, it only checks the inputs.
set -euo pipefail

audio=           # a folder of recordings; a subfolder is a speaker. Or a Kaldi data directory
text=()          # a file, or a folder of files, in the same language. Given several times, each gets a weight
work_dir=        # the demo's default is work/demo
transcripts=     # what you have transcribed or corrected: ELAN, TextGrid or Kaldi text, or a folder such as W/out
tier=            # their tiers with the speech, as in 'tx@*,other', if the names do not tell
listeners=       # a table of what listeners heard, who need not know the language: see docs/listeners.md
clip_seconds=1.25  # the length of their clips, as given to steps/collect_answers.sh
lexicon=         # pronunciations, of all words or a few, as a start for decipherment: see docs/lexicons.md
init=spelling    # decipherment also starts from the letters' usual sounds. With none, it is the paper's method
word_counts=     # lines of "word count", which widen the vocabulary
lm=              # an ARPA model of words, in place of the text's trigram
pieces=0         # if not 0, model at most so many word pieces: for long words, or no spaces
encoding=        # of the files that are not UTF-8; by default it is guessed
restore_marks=true  # where a part of the text omits the tone marks or accents that the rest writes
vad=true         # if false, a long recording keeps all its sound, and not only its speech
max_hours=1000   # more audio or text than this is refused
max_words=150000000
max_vocabulary=300000  # the text's rarer words are left to be spelt out
max_ngrams=1500000     # a larger model of words is pruned; each million takes over 2 GB

stage=1
stop_stage=7
nj=              # jobs; by default one for each core, up to 8
cmd=             # the job runner; by default, those in cmd.sh
device=          # cpu or cuda; by default, each job takes the best that it has
gpus=1           # that train together; see docs/cluster.md
config=          # a file of name=value lines; flags win over it
deb_dir=         # a folder with the demo's Debian packages, in place of downloading them
score_set="test" # the demo's set to score on; tune on dev

universal=        # the phone recogniser; by default, models/multilingual
encoder=          # a Hugging Face speech encoder, or mfcc; by default, the phone recogniser's
encoder_layer=7   # goes with --encoder
restarts=64       # of decipherment
rounds=8          # the most of self-training, at least 2
min_change=6.0    # it stops when a round changes under this percentage of the letters
epochs=3          # in each round
final_epochs=6
bigraphemes=false # from round 2 on, letters get their left context, by a clustered tree
seed=0
. "$(dirname "$0")/utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/utils/recipe.sh"

for n in "${!text[@]}"; do
  make_absolute "text[$n]"
done
make_absolute audio work_dir transcripts listeners lexicon word_counts lm deb_dir universal
[[ ! -d $encoder ]] || make_absolute encoder
((rounds >= 2)) || die "--rounds must be at least 2."
demo=false sets=(train) corpus=$work_dir/data
if [[ -z $audio && -z ${text[*]} ]]; then
  [[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
  work_dir=${work_dir:-$(default_work_dir)/demo}
  demo=true sets=(train "$score_set") corpus=$work_dir/data/demo
  text=("$corpus/raw_text")
  [[ -n $word_counts$lm || $pieces != 0 ]] || word_counts=$corpus/word_counts
else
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
[[ -z $transcripts || -e $transcripts ]] || die "there is no file $transcripts. Check the path after --transcripts."
if [[ -n $transcripts ]] && { is_within "$work_dir" "$transcripts" || is_within "$transcripts" "$work_dir/exp"; }; then
  die "--transcripts $transcripts takes in the run's own labels. Give $work_dir/out, or a folder of your own."
fi
one_vocabulary
start_recipe

if [[ -z $universal ]]; then
  universal=$PWD/models/multilingual
  # A run that was begun with the earlier default keeps it, unless its features are made again.
  if ((stage > 2)) && cmp -s {"$work_dir/feats/train",models/universal}/frontend.json; then
    universal=$PWD/models/universal
  fi
fi
[[ -f $universal/model.json ]] || die "$universal is not a model. Give --universal one from egs/universal."
data=$work_dir/data lms=$work_dir/lm exp=$work_dir/exp graph=$work_dir/exp/graph
# The phone recogniser needs its own front end. With --encoder, the new model gets another.
universal_feats=$work_dir/feats feats=$work_dir/feats${encoder:+_chosen}

corrections=${transcripts:+$data/corrections} answers=${listeners:+$data/listeners} spelling=
[[ $init == none ]] || spelling=$PWD/models/spelling
start=$lexicon$spelling start=${start:+$exp/start}

read_labels() {
  [[ -z $start ]] || once.py local/make_start.py --lexicon "$lexicon" --spelling "$spelling" --encoding "$encoding" \
    "$universal" "$data/text" "$start"
  [[ -z $listeners ]] || once.py steps/prepare_listeners.sh --seconds "$clip_seconds" --encoding "$encoding" \
    "$listeners" "$corpus/train" "$answers"
  [[ -z $transcripts ]] || local/prepare_corrections.py --out "$work_dir/out" --tier "$tier" \
    --encoding "$encoding" "$transcripts" "$corpus/train" "$data/text" "$corrections"
}

# decode <config> <model> <feats> [options]
decode() {
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$1" "${@:4}" \
    ${answers:+--answers "$answers" --misperception "$2_listeners"} "$graph" "$2" "$3" "$2/decode_${3##*/}"
}

# learn_listeners <graph> <feats> <decode> <model>: how they write its units, going by an earlier decoding.
learn_listeners() {
  [[ -z $answers ]] || once.py local/learn_listeners.py "$answers" "$1" "$2" "$3" "$4_listeners"
}

# train_student <epochs> <seed> <teacher> <student> [options]: a new model learns the teacher's lattices.
train_student() {
  local labels=$3/decode_train aligner=
  if [[ ! -f $labels/supervision.far ]]; then  # The search kept only its best paths.
    labels=$4_labels
    once.py local/make_supervision.py --lang "$lms/lang" "$3/decode_train/text" "$labels"
  fi
  ! $bigraphemes || [[ $3 == "$exp/seed" ]] || aligner=$3
  once.py steps/train.sh --config conf/train_student.conf --nj "$nj" --cmd "$cuda_cmd" --init "$lower_layers" \
    --epochs "$1" --seed "$2" --gpus "$gpus" --tree-from "$aligner" --trusted "$trusted" "${@:5}" "$speech" "$labels" "$4"
}

if begin_stage 1 "data"; then
  if $demo; then
    once.py local/prepare_demo.py --deb-dir "$deb_dir" "$corpus"
  fi
  once.py local/prepare_text.py --min-words 1000 --max-words "$max_words" --word-counts "$word_counts" \
    --encoding "$encoding" --pieces "$pieces" --restore-marks "$restore_marks" "${text[@]}" "$data/text"
  if ! $demo; then
    once.py local/prepare_audio.py --min-minutes 2 --max-hours "$max_hours" --vad "$vad" "$audio" "$corpus/train"
  fi
  utils/validate_data_dir.sh "$corpus/train"
  read_labels
  local/check_inputs.py --nj "$nj" --corrections "$corrections" "$corpus/train" "$data/text" "$data/check.txt"
else
  read_labels
fi

# Corrections, if any were found, join the text and take the place of the utterances under them.
sentences=$data/text/text merged='' trusted='' speech=$feats/train
if [[ -n $corrections && -f $corrections/text ]]; then
  sentences=$corrections/text merged=$data/merged speech=${feats}_merged/train
fi
# Several texts have equal weights until self-training has given a model whose confidence can judge them.
parts='' words_lm=$lms/word
[[ ! -d $data/text/parts || -n $lm || $pieces != 0 ]] || parts=$data/text/parts words_lm=$work_dir/lm_tuned/word
limits=(--max-vocabulary "$max_vocabulary" --max-ngrams "$max_ngrams")
counts=${word_counts:+$data/text/word_counts} more=${merged:+$corrections/sentences}

if begin_stage 2 "features"; then
  for set in "${sets[@]}"; do
    if [[ -n $encoder ]]; then
      once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --encoder "$encoder" \
        --encoder-layer "$encoder_layer" --mfcc-config conf/mfcc.conf "$corpus/$set" "$feats/$set"
    fi
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$universal" \
      "$corpus/$set" "$universal_feats/$set"
  done
fi

if begin_stage 3 "universal phones"; then
  phones=(steps/decode_phones.sh --nj "$nj" --cmd "$decode_cmd")
  if [[ -n $answers ]]; then
    once.py "${phones[@]}" "$universal" "$universal_feats/train" "$exp/universal/decode_alone"
    learn_listeners "$universal" "$universal_feats/train" "$exp/universal/decode_alone" "$exp/universal"
    phones+=(--answers "$answers" --misperception "$exp/universal_listeners")
  fi
  once.py "${phones[@]}" "$universal" "$universal_feats/train" "$exp/universal/decode_train"
fi

if begin_stage 4 "language models, and the decoding graph"; then
  once.py steps/prepare_lms.sh --cmd "$train_cmd" --word-counts "$counts" ${parts:+--parts "$parts" --more "$more"} \
    "${limits[@]}" --lm "$lm" --encoding "$encoding" --pieces "$pieces" "$sentences" "$lms"
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$lms/lang" "$graph"
fi

if begin_stage 5 "decipherment"; then
  aided=()  # From a start, half as many phones are enough to learn from.
  [[ -z $start || ! -f $start/channel.json ]] || aided=(--start "$start" --max-phones 10000)
  once.py steps/decipher.sh --nj "$nj" --cmd "$train_cmd" --lm-dir "$lms" --restarts "$restarts" --seed "$seed" \
    "${aided[@]}" "$exp/universal/decode_train/text" "$sentences" "$exp/decipher"
  # The first labels come from the phone recogniser's scores, not from its best guess.
  once.py local/make_seed_model.py --start-share 0.3 --sharpness 2 "$universal" "$exp/decipher" "$exp/seed"
  if [[ -n $answers ]]; then
    once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config conf/decode_seed.conf \
      "$graph" "$exp/seed" "$universal_feats/train" "$exp/seed/decode_alone"
    learn_listeners "$graph" "$universal_feats/train" "$exp/seed/decode_alone" "$exp/seed"
  fi
  decode conf/decode_seed.conf "$exp/seed" "$universal_feats/train" --confidences true
fi

if begin_stage 6 "self-training"; then
  if [[ -n $merged ]]; then
    once.py local/add_corrections.py "$corrections/corrections.json" "$corpus/train" \
      "$exp/seed/decode_train/text" "$lms/lang" "$merged"
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$feats/train" "$merged" "$speech"
    [[ ! -f $merged/supervision.far ]] || trusted=$merged
  fi
  lower_layers=$universal
  if [[ -n $encoder ]]; then
    lower_layers=$exp/universal_chosen
    once.py local/change_front_end.py "$universal" "$universal_feats/train" "$feats/train" "$lower_layers"
  fi
  teacher=$exp/seed averaged=() decoded=$universal_feats/train history=("$exp/seed/decode_train/text")
  for ((round = 1; round <= rounds; round++)); do
    log "Round $round of at most $rounds"
    student=$exp/sst$round
    train_student "$epochs" $((seed + round)) "$teacher" "$student"
    learn_listeners "$graph" "$decoded" "$teacher/decode_train" "$student"
    # Four rounds may put back the letters that the seed left out. After them, the labels keep their length.
    may_grow=true like=${history[-1]}
    ((${#history[@]} < 5)) || may_grow=false like=${history[4]}
    once.py local/hold_length.py --may-grow $may_grow conf/decode_labels.conf "$graph" "$student" "$speech" \
      "$like" "${student}_search"
    decode "${student}_search/decode.conf" "$student" "$speech" --confidences true
    shrunk=$(local/check_shrunk.py "${history[-1]}" "$student/decode_train/text")
    if $shrunk; then
      log "Warning: the labels of round $round shrank, so those before them are used again."
      ((round < 2)) || break
      continue
    fi
    # The final model is averaged with the last two students. The first has learned only the seed's labels.
    ((round < 2)) || $bigraphemes || averaged=(--average-with "$student" "${averaged[@]:0:2}")
    teacher=$student decoded=$speech history+=("$student/decode_train/text")
    settled=$(local/check_settled.py --max-change "$min_change" "${history[@]: -2}")
    ((round < 2)) || ! $settled || break
  done
  once.py local/judge_training.py --trusted "$trusted" --text "$sentences" "$exp/decipher" "" "${history[@]}" "$exp/training"
  log "The final model"
  train_student "$final_epochs" "$seed" "$teacher" "$exp/final" "${averaged[@]}"
  learn_listeners "$graph" "$decoded" "$teacher/decode_train" "$exp/final"
fi

if begin_stage 7 "transcripts"; then
  if [[ -n $parts ]]; then
    graph=$exp/graph_tuned
    interruptible steps/tune_lm.sh --nj "$nj" --cmd "$decode_cmd" --word-counts "$counts" --more "$more" \
      "${limits[@]}" "$exp/graph" "$exp/final" "$speech" "$parts"/* "$work_dir/lm_tuned"
    once.py steps/make_graph.sh --cmd "$decode_cmd" "$work_dir/lm_tuned/lang" "$graph"
  fi
  once.py local/export_model.py --training "$exp/training" conf/decode.conf "$graph" "$exp/final" "$work_dir/model"
  decode conf/decode.conf "$exp/final" "$speech" --confidences true
  words=$exp/final/decode_train
  if [[ -n $merged ]]; then
    once.py local/align_corrections.py "$merged/corrected" "$exp/final" "$speech" "$words" "$exp/aligned"
    words=$exp/aligned
  fi
  once.py local/write_transcripts.py --model "$work_dir/model" --text "$data/text" --corrections "$corrections" \
    --merged "$merged" --trained-on true --lm "$words_lm" "$corpus/train" "$words" "$work_dir/out"
  if $demo; then
    interruptible steps/decode_systems.sh --nj "$nj" --cmd "$decode_cmd" --feats "$feats/$score_set" \
      "$universal" "$work_dir" "$score_set"
    rows=()
    for system in decipher sst1 sst2 final; do
      rows+=(--row "$system" "$score_set" "$corpus/$score_set/text" "$exp/$system/decode_$score_set/text")
    done
    local/write_results.py --metrics WER CER "${rows[@]}" "$work_dir/results.tsv"
  fi
  local/show_verdict.py "$work_dir/model"
  log "The model is $work_dir/model, and the transcripts are in $work_dir/out. Open report.html there."
fi
end_stage
