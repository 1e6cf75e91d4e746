#!/usr/bin/env bash
# Builds a speech recogniser from recordings and unrelated text, with no transcripts.
# Usage: ./run.sh                                         the Czech demo
#        ./run.sh --audio DIR --text FILE --work-dir W    your own language
# It leaves W/model, W/out/text and W/out/ctm. The same command again goes on from where it stopped.
set -euo pipefail

audio=           # a folder of recordings; a subfolder is a speaker. Or a Kaldi data directory
text=            # a file, or a folder of files, in the same language
work_dir=        # the demo's default is work/demo
word_counts=     # lines of "word count", which widen the vocabulary
lm=              # an ARPA model of words, in place of the text's trigram
pieces=0         # if not 0, model at most so many word pieces: for long words, or no spaces
encoding=        # of the text and the word counts, if they are not UTF-8

stage=1
stop_stage=7
nj=              # jobs; by default one for each core, up to 8
cmd=             # the job runner; by default, those in cmd.sh
config=          # a file of name=value lines; flags win over it
deb_dir=         # a folder with the demo's Debian packages, in place of downloading them
score_set="test" # the demo's set to score on; tune on dev

universal=        # the phone recogniser; by default, models/universal
encoder=          # a Hugging Face speech encoder, or mfcc; by default, the phone recogniser's
encoder_layer=7   # goes with --encoder
restarts=64       # of decipherment
rounds=8          # the most of self-training, at least 2
min_change=3.2    # it stops when a round changes under this percentage of the letters
epochs=3          # in each round
final_epochs=9
bigraphemes=false # from round 2 on, letters get their left context, by a clustered tree
seed=0
. "$(dirname "$0")/utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/utils/recipe.sh"

make_absolute audio text work_dir word_counts lm deb_dir universal
[[ ! -d $encoder ]] || make_absolute encoder
((rounds >= 2)) || die "--rounds must be at least 2."
demo=false sets=(train) corpus=$work_dir/data
if [[ -z $audio && -z $text ]]; then
  [[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
  work_dir=${work_dir:-$(cd "$(dirname "$0")" && pwd)/work/demo}
  demo=true sets=(train "$score_set") corpus=$work_dir/data/demo
  text=$corpus/raw_text
  [[ -n $word_counts$lm || $pieces != 0 ]] || word_counts=$corpus/word_counts
else
  [[ -n $audio && -n $text && -n $work_dir ]] || die "give --audio, --text and --work-dir together."
  [[ -d $audio ]] || die "there is no folder $audio. Give --audio the folder that holds the recordings."
  [[ -e $text ]] || die "there is no file $text. Check the path after --text."
  [[ $work_dir/ != "${audio%/}"/* && $work_dir/ != "${text%/}"/* ]] ||
    die "$work_dir is inside the audio or text folder. Choose a --work-dir outside them."
fi
[[ -z $lm || -f $lm ]] || die "there is no file $lm. Give --lm a language model in ARPA form."
one_vocabulary
start_recipe

universal=${universal:-$PWD/models/universal}
[[ -f $universal/model.json ]] || die "$universal is not a model. Give --universal one from egs/universal."
data=$work_dir/data lms=$work_dir/lm exp=$work_dir/exp graph=$work_dir/exp/graph
# The phone recogniser needs its own front end. With --encoder, the new model gets another.
universal_feats=$work_dir/feats feats=$work_dir/feats${encoder:+_chosen}

# decode <config> <model> <feats>
decode() {
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$1" \
    "$graph" "$2" "$3" "$2/decode_${3##*/}"
}

# train_student <epochs> <seed> <teacher> <student> [options of make_supervision.py]
# A new model learns the teacher's lattices, or its best paths where the search kept no more.
train_student() {
  if [[ -n $labels && ! -s $3/decode_train/ctm ]]; then
    log "Warning: $3 found no words, so its own labels are used again. Self-training did not take; add speech."
  elif [[ -f $3/decode_train/supervision.far ]]; then
    labels=$3/decode_train
  else
    labels=$4_labels
    once.py local/make_supervision.py --lang "$lms/lang" "${@:5}" "$3/decode_train/text" "$labels"
  fi
  local aligner=
  ! $bigraphemes || [[ $3 == "$exp/seed" ]] || aligner=$3
  once.py steps/train.sh --nj "$nj" --cmd "$cuda_cmd" --init "$universal" --epochs "$1" --seed "$2" \
    --tree-from "$aligner" "$feats/train" "$labels" "$4"
}

if begin_stage 1 "data"; then
  if $demo; then
    once.py local/prepare_demo.py --deb-dir "$deb_dir" "$corpus"
  fi
  once.py local/prepare_text.py --min-words 1000 --word-counts "$word_counts" --encoding "$encoding" \
    --pieces "$pieces" "$text" "$data/text"
  if ! $demo; then
    once.py local/prepare_audio.py --min-minutes 2 "$audio" "$corpus/train"
  fi
  utils/validate_data_dir.sh "$corpus/train"
fi

if begin_stage 2 "features"; then
  for set in "${sets[@]}"; do
    if [[ -n $encoder ]]; then
      once.py steps/make_features.sh --nj "$nj" --cmd "$train_cmd" --encoder "$encoder" \
        --encoder-layer "$encoder_layer" --mfcc-config conf/mfcc.conf "$corpus/$set" "$feats/$set"
    fi
    once.py steps/make_features.sh --nj "$nj" --cmd "$train_cmd" --like "$universal" \
      "$corpus/$set" "$universal_feats/$set"
  done
fi

if begin_stage 3 "universal phones"; then
  once.py steps/decode_phones.sh --nj "$nj" --cmd "$decode_cmd" \
    "$universal" "$universal_feats/train" "$exp/universal/decode_train"
fi

if begin_stage 4 "language models, and the decoding graph"; then
  once.py steps/prepare_lms.sh --cmd "$train_cmd" --word-counts "${word_counts:+$data/text/word_counts}" \
    --lm "$lm" --pieces "$pieces" "$data/text/text" "$lms"
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$lms/lang" "$graph"
fi

if begin_stage 5 "decipherment"; then
  once.py steps/decipher.sh --nj "$nj" --cmd "$train_cmd" --lm-dir "$lms" --restarts "$restarts" --seed "$seed" \
    "$exp/universal/decode_train/text" "$data/text/text" "$exp/decipher"
  # The first labels come from the phone recogniser's scores, not from its best guess.
  once.py local/make_seed_model.py "$universal" "$exp/decipher" "$exp/seed"
  decode conf/decode_seed.conf "$exp/seed" "$universal_feats/train"
fi

if begin_stage 6 "self-training"; then
  teacher=$exp/seed labels=
  for ((round = 1; round <= rounds; round++)); do
    log "Round $round of at most $rounds"
    before=$teacher teacher=$exp/sst$round
    train_student "$epochs" $((seed + round)) "$before" "$teacher"
    decode conf/decode_labels.conf "$teacher" "$feats/train"
    settled=$(local/check_settled.py --max-change "$min_change" {"$before","$teacher"}/decode_train/text)
    ((round < 2)) || ! $settled || break
  done
  if ! $settled && ! "$(local/check_settled.py --max-change 25 {"$before","$teacher"}/decode_train/text)"; then
    log "Warning: the labels are far from settling, so decipherment probably did not take. Add text or clearer speech."
  fi
  log "The final model"
  train_student "$final_epochs" "$seed" "$teacher" "$exp/final" --stable-since "$exp/sst1/decode_train/text"
fi

if begin_stage 7 "transcripts"; then
  once.py local/export_model.py conf/decode.conf "$graph" "$exp/final" "$work_dir/model"
  decode conf/decode.conf "$exp/final" "$feats/train"
  once.py local/write_transcripts.py "$corpus/train" "$exp/final/decode_train" "$work_dir/out"
  if $demo; then
    steps/decode_systems.sh --nj "$nj" --cmd "$decode_cmd" --feats "$feats/$score_set" \
      "$universal" "$work_dir" "$score_set"
    rows=()
    for system in decipher sst1 sst2 final; do
      rows+=(--row "$system" "$score_set" "$corpus/$score_set/text" "$exp/$system/decode_$score_set/text")
    done
    local/write_results.py --metrics WER CER "${rows[@]}" "$work_dir/results.tsv"
  fi
  log "The model is $work_dir/model, and the transcripts are in $work_dir/out"
fi
end_stage
