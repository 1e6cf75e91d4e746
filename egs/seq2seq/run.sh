#!/usr/bin/env bash
# Trains attention encoder-decoders on a little transcribed speech and on unpaired text (Wiesner's thesis, chapter 6).
# It writes <work-dir>/results.tsv and RESULTS.md, and each system's model in <work-dir>/models.
# Usage: egs/seq2seq/run.sh [options]
set -euo pipefail

work_dir=          # by default, work/seq2seq
stage=1
stop_stage=7
nj=                # jobs; by default one for each core, up to 8
cmd=               # the job runner; by default, those in cmd.sh
device=            # cpu, cuda or mps; by default, the best for each job
engine=builtin     # or kaldi, for the source languages' model, if it is trained
config=            # such as egs/seq2seq/conf/paper.conf; flags win over it
train_data=        # your own transcribed Kaldi data directory, in place of Czech
test_data=         # another, to score on
dev_data=          # another, to tune on and to learn confidences from; without it, the models give none
text=()            # a file or folder of unrelated text in the language; may be repeated
deb_dir=           # a folder with the Debian packages, in place of downloading them
corpus_root=       # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=     # layout:language:folder, in place of Czech
minutes=10         # of a corpus's training set, which keep their transcripts
score_set="test"   # tune on dev
source_corpus=()   # layout:language:folder, in place of the free source languages; once for each
universal=         # gives the features and the TDNN's size; by default models/universal, but with a corpus it is trained
universal_config=  # for egs/universal/run.sh, which then trains it
lexicon=           # pronunciations, which the augmenting encoders read in place of letters
epochs=60          # of the transcribed speech, in the first trial
more_epochs=true   # given a dev set, each system trains longer and longer, until it stops improving there
mmda_steps=2500    # P, of pretraining on text alone
psda_steps=1000    # likewise; each takes three times as long
psda_noise=0.3     # PSDA's --text-noise. More spoils the acoustic encoder
pretrain_rate=0.007  # the pretraining's learning rate
lm_steps=4000
train_config=      # options of steps/train_seq2seq.sh; by default, its own
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
make_absolute work_dir universal universal_config lexicon train_config
work_dir=${work_dir:-$(default_work_dir)/seq2seq}
. "$(dirname "$0")/../../utils/corpora.sh"
. "$(dirname "$0")/../../utils/few_transcripts.sh"

for file in "$lexicon" "$train_config"; do
  [[ -z $file || -f $file ]] || die "there is no file $file. Check the paths after --lexicon and --train-config."
done
[[ -z $universal || -f $universal/model.json ]] || die "$universal is not a model. Give --universal one from egs/universal."
start_recipe
need_extra seq2seq
[[ -n $universal$universal_config$target_corpus${sources[*]} ]] || universal=$PWD/models/universal
source_model=${universal:-$work_dir/universal/model} lm=$exp/rnnlm

# train <system> <kind of search> [options]. With a dev set and a search, its epochs and that search are tuned.
train() {
  local job=(--config "$train_config" --nj "$nj" --cmd "$cuda_cmd" --tdnn "$source_model" "${@:3}"
    "$feats/transcribed" "$exp/$1") fused=''
  [[ $2 != *fusion ]] || fused=$lm
  if [[ -n $dev && -n $2 ]]; then
    once.py steps/tune_training.sh --cmd "$decode_cmd" --epochs "$epochs" --more-epochs "$more_epochs" --metric CER \
      --decode-config "egs/seq2seq/conf/decode_$2.conf" "$fused" "$feats/dev" "$dev/text" steps/train_seq2seq.sh "${job[@]}"
  else
    once.py steps/train_seq2seq.sh --epochs "$epochs" "${job[@]}"
  fi
}

# augment <mmda or psda> <system> <kind of search> [options]
augment() {
  local own=()
  [[ $1 == mmda ]] || own=(--text-noise "$psda_noise")
  train "$2" "$3" --augment "$1" --text "$sentences" --lexicon "$lexicon" "${own[@]}" "${@:4}"
}

# decode <system> <set>
decode() {
  once.py steps/decode_seq2seq.sh --nj "$nj" --cmd "$decode_cmd" --confidences true \
    "$exp/search/$1" "$feats/$2" "$exp/decode_$2/$1"
}

# score <system> <network> <kind of search>
score() {
  local search=egs/seq2seq/conf/decode_$3.conf heard=$exp/decode_dev/$1 map=
  if [[ -n $dev && $3 == fusion ]]; then  # Its network was tuned without the language model.
    once.py local/tune_search.py --metric CER "$search" "$lm" "$exp/$2" "$feats/dev" "$dev/text" "$exp/$1_search"
    search=$exp/$1_search/decode.conf
  elif [[ -f $exp/$2/decode.conf && -n $dev ]]; then
    search=$exp/$2/decode.conf
  fi
  local model=(--lm "$lm" "$search" "$exp/$2")
  once.py egs/seq2seq/local/export_seq2seq.py "${model[@]}" "$exp/search/$1"
  decode "$1" "$score_set"
  if [[ -n $dev ]]; then
    decode "$1" dev
    if (($(wc -l <"$heard/ctm") >= 200)); then
      map=$exp/calibration/$1
      once.py local/learn_calibration.py --set dev "$dev/text" "$heard/ctm" "$map"
    fi
  fi
  [[ -n $map ]] || log "$1 will give no confidences, which need 200 words of --dev-data."
  once.py egs/seq2seq/local/export_seq2seq.py --calibration "$map" "${model[@]}" "$work_dir/models/$1"
  rows+=(--row "$1" "$score_set" "$scored/text" "$exp/decode_$score_set/$1/text")
}

if begin_stage 1 "transcribed speech, and text"; then
  prepare_sets
fi

if begin_stage 2 "features, and the source languages' model if there is none"; then
  [[ -n $universal ]] || interruptible egs/universal/run.sh --config "$universal_config" --nj "$nj" --cmd "$cmd" \
    --deb-dir "$deb_dir" --target-corpus "$target_corpus" --source-corpus '' "${sources[@]}" --stop-stage 4 \
    --engine "$engine" --work-dir "$work_dir/universal"
  make_features "$source_model" "$transcribed" "$scored" ${dev:+"$dev"}
fi

if begin_stage 3 "the baseline (6.4.1), and the language model for shallow fusion (6.3)"; then
  train baseline baseline
  once.py steps/train_rnnlm.sh --nj "$nj" --cmd "$cuda_cmd" --steps "$lm_steps" "$exp/baseline/phones.txt" "$sentences" "$lm"
fi

if begin_stage 4 "MMDA (6.2.3) and PSDA (6.2.4)"; then
  for kind in mmda psda; do
    augment $kind $kind $kind
  done
fi

if begin_stage 5 "both again, after pretraining on the text (6.2.5)"; then
  for kind in mmda psda; do
    steps=$mmda_steps
    [[ $kind == mmda ]] || steps=$psda_steps
    augment $kind $kind-text-only '' --epochs 0 --pretrain-steps "$steps" --learning-rate "$pretrain_rate"
    augment $kind $kind-pretrain $kind --init "$exp/$kind-text-only"
  done
fi

if begin_stage 6 "a start from the source languages (6.4.2)"; then
  train multilingual baseline --keep-tdnn true
  for kind in mmda psda; do
    augment $kind multilingual-$kind-pretrain mmda_fusion --keep-tdnn true --init "$exp/$kind-text-only"
  done
fi

if begin_stage 7 "character error"; then
  rows=()
  score baseline baseline baseline
  score shallow-fusion baseline fusion
  for system in mmda psda mmda-pretrain psda-pretrain; do
    score $system $system "${system%-pretrain}"
  done
  score multilingual multilingual baseline
  score multilingual-fusion multilingual fusion
  score multilingual-mmda-pretrain-fusion multilingual-mmda-pretrain mmda_fusion
  score multilingual-psda-pretrain-fusion multilingual-psda-pretrain mmda_fusion
  local/write_results.py --metrics CER WER "${rows[@]}" "$work_dir/results.tsv"
  local/render_results.py --paper-name "Thesis, Italian" "$(results_notes seq2seq)" egs/seq2seq/conf/paper.tsv \
    "$work_dir"/{results.tsv,RESULTS.md}
  log "The models are in $work_dir/models, for steps/transcribe.sh."
fi
end_stage
