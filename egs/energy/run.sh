#!/usr/bin/env bash
# Trains on a little transcribed speech and more without transcripts, with LF-MMI's denominator as an energy (Wiesner's
# thesis, chapter 7). It writes <work-dir>/results.tsv and RESULTS.md, and each system's model in <work-dir>/models.
# Usage: egs/energy/run.sh [options]
set -euo pipefail

work_dir=          # by default, work/energy
stage=1
stop_stage=6
nj=                # jobs; by default one for each core, up to 8
cmd=               # the job runner; by default, those in cmd.sh
device=            # cpu, cuda or mps; by default, the best for each job
engine=builtin     # or kaldi, for all training without the energy: see docs/kaldi.md
config=            # such as egs/energy/conf/paper.conf; flags win over it
train_data=        # your own transcribed Kaldi data directory, in place of Czech
test_data=         # another, to score on
dev_data=          # another, to tune on
untranscribed=     # with those, a folder of recordings, or a data directory
vad=true           # if false, those recordings keep all their sound, and not only their speech
text=()            # a file or folder of unrelated text in the language; may be repeated
deb_dir=           # a folder with the Debian packages, in place of downloading them
corpus_root=       # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=     # layout:language:folder, in place of Czech
minutes=10         # of a corpus's training set, which keep their transcripts
score_set="test"   # tune on dev
encoder=           # a Hugging Face speech encoder, mfcc or fbank; by default, that of steps/make_features.sh
init=              # a model that gives every system its lower layers and features, such as models/universal
systems=           # those to set beside supervised, as in 'energy topline'; by default, all that the data allow
seeds=3
epochs=40          # of the transcribed speech, in the first trial
whole_epochs=9     # likewise of all the speech, for pseudo-label and topline
more_epochs=true   # given a dev set, each system trains longer and longer, until it stops improving there
masks="0.6:0.35 0.35:0.25"  # the shares of the features and of the frames to hide; with a dev set, each pair is tried
pretrain_corpus=   # layout:language:folder of another language, for Table 7.2's last rows; or 'sources', the free ones
pretrain_minutes=10  # of that speech, which keep their transcripts
train_config=      # options of steps/train.sh; by default, egs/energy/conf/train.conf
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
make_absolute work_dir untranscribed init train_config
work_dir=${work_dir:-$(default_work_dir)/energy}
. "$(dirname "$0")/../../utils/corpora.sh"
. "$(dirname "$0")/../../utils/few_transcripts.sh"

[[ ${train_data:+given} == "${untranscribed:+given}" ]] || die "give --train-data and --untranscribed together."
[[ -z $untranscribed || -e $untranscribed ]] || die "there is no folder $untranscribed. Give --untranscribed the recordings."
[[ -z $init || -f $init/model.json ]] || die "$init is not a model. Give --init one such as models/universal."
[[ -z $init || -z $encoder ]] || die "--init and --encoder each choose the features. Give only one, or --encoder ''."
[[ -z $train_config || -f $train_config ]] || die "there is no file $train_config. Check the path after --train-config."
[[ $masks =~ ^(0?\.[0-9]+:0?\.[0-9]+ ?)*$ ]] || die "--masks takes pairs of shares, as in '0.6:0.35 0.2:0.2'."
if [[ -n $pretrain_corpus && $pretrain_corpus != sources ]]; then
  locate_corpus pretrain_corpus
  sources=(--source-corpus "$pretrain_corpus")
fi
rivals=(energy ${pretrain_corpus:+pretrained pretrained-energy} pseudo-label ${truth:+topline})
read -ra asked <<<"${systems:-${rivals[*]}}"
for system in "${asked[@]}"; do
  [[ " supervised ${rivals[*]} " == *" $system "* ]] ||
    die "--systems takes some of '${rivals[*]}', not '$system'. Pretraining needs --pretrain-corpus, and a topline a corpus."
done
[[ ! -d $encoder ]] || make_absolute encoder
start_recipe
speech=${speech:-$data/train} lang=$work_dir/lang graph=$exp/graph
variants=()
for pair in $masks; do
  variants+=(--variant "--channel-mask ${pair%:*} --time-mask ${pair#*:}")
done

wanted() {
  [[ " supervised ${asked[*]} " == *" $1 "* ]]
}

# train <system> <epochs> <labels> [options], with the seed $seed.
# The first seed's epochs, masks and search are tuned on dev, and the other seeds take them over.
train() {
  local job=(--config "${train_config:-egs/energy/conf/train.conf}" --nj "$nj" --cmd "$cuda_cmd" --init "$init"
    --engine "$engine" --seed "$seed" "${@:4}" "$feats/train" "$exp/$3" "$exp/$1-$seed") chosen=(--epochs "$2")
  if [[ -n $dev ]] && ((seed == 0)); then
    once.py steps/tune_training.sh --cmd "$decode_cmd" --epochs "$2" --more-epochs "$more_epochs" "${variants[@]}" \
      --decode-config "$(first_search "$1")" "$graph" "$feats/dev" "$dev/text" steps/train.sh "${job[@]}"
  else
    if [[ -n $dev ]]; then read -ra chosen <"$exp/$1-0/chosen"; fi
    once.py steps/train.sh "${chosen[@]}" "${job[@]}"
  fi
}

# Print a system's search before tuning, and after it.
first_search() {
  echo "egs/energy/conf/decode_${1/pretrained*/supervised}.conf"
}
search_of() {
  if [[ -n $dev ]]; then echo "$exp/$1-0/decode.conf"; else first_search "$1"; fi
}

# decode <options' file> <system> <set>, with the seed $seed
decode() {
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$1" \
    "$graph" "$exp/$2-$seed" "$feats/$3" "$exp/$2-$seed/decode_$3"
}

# make_labels <Kaldi text file> <labels>
make_labels() {
  once.py local/make_supervision.py --skip-foreign true --lang "$lang" "$1" "$exp/$2"
}

if begin_stage 1 "speech with transcripts and without, and text"; then
  prepare_sets
  if [[ -n $untranscribed ]]; then
    once.py local/prepare_audio.py --vad "$vad" "$untranscribed" "$data/untranscribed"
    once.py local/join_data_dirs.py "$transcribed" "$data/untranscribed" "$speech"
  fi
  if [[ -n $pretrain_corpus ]]; then
    once.py local/prepare_sources.py --deb-dir "$deb_dir" "${target[@]}" "${sources[@]}" "$data/sources"
    once.py local/subset_data_dir.py --minutes "$pretrain_minutes" "$data/sources/train" "$data/source_labelled"
    ln -sfn sources/train "$data/source"
  fi
fi

if begin_stage 2 "features"; then
  make_features "$init" "$speech" "$scored" ${dev:+"$dev"} ${pretrain_corpus:+"$data/source"}
fi

if begin_stage 3 "the language model, and the decoding graph"; then
  once.py steps/train_lm.sh --order 3 --word-counts "$counts" --max-vocabulary 300000 --max-ngrams 1500000 \
    "$sentences" "$work_dir/lm"
  once.py local/make_lang.py --open-vocabulary true "$work_dir/lm/lm.arpa.gz" "$lang"
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$lang" "$graph"
fi

if begin_stage 4 "LF-MMI on the transcripts alone, and with the energy (equation 7.1)"; then
  make_labels "$transcribed/text" labels
  [[ $engine == builtin ]] || log "Warning: Kaldi has no energy, so the built-in engine does all training with it."
  for ((seed = 0; seed < seeds; seed++)); do
    train supervised "$epochs" labels
    if wanted energy; then train energy "$epochs" labels --untranscribed-feats "$feats/train" --engine builtin; fi
  done
  if [[ -n $pretrain_corpus ]]; then
    once.py local/make_supervision.py "$data/source_labelled/text" "$exp/source_labels"
    for system in pretrained pretrained-energy; do
      wanted $system || continue
      unheard=$feats/source trainer=builtin
      [[ $system == *energy ]] || unheard='' trainer=$engine
      once.py steps/train.sh --config "${train_config:-egs/energy/conf/train.conf}" --nj "$nj" --cmd "$cuda_cmd" \
        --engine "$trainer" --init "$init" --epochs "$epochs" --untranscribed-feats "$unheard" \
        "$feats/source" "$exp/source_labels" "$exp/$system-source"
      for ((seed = 0; seed < seeds; seed++)); do
        train "$system" "$epochs" labels --init "$exp/$system-source"
      done
    done
  fi
fi

if begin_stage 5 "all the speech, with the supervised model's transcripts, and with any true ones"; then
  if wanted topline; then make_labels "$truth" true_labels; fi
  for ((seed = 0; seed < seeds; seed++)); do
    if wanted pseudo-label; then
      decode egs/energy/conf/decode_labels.conf supervised train
      make_labels "$exp/supervised-$seed/decode_train/text" "pseudo_labels-$seed"
      train pseudo-label "$whole_epochs" "pseudo_labels-$seed" --trusted "$exp/labels"
    fi
    if wanted topline; then train topline "$whole_epochs" true_labels; fi
  done
fi

if begin_stage 6 "word error, and the recovery rate (equation 7.15)"; then
  rows=() each=()
  for system in supervised "${rivals[@]}"; do
    wanted "$system" || continue
    for ((seed = 0; seed < seeds; seed++)); do
      decode "$(search_of "$system")" "$system" "$score_set"
      row=("$score_set" "$scored/text" "$exp/$system-$seed/decode_$score_set/text")
      rows+=(--row "$system" "${row[@]}") each+=(--row "$system-$seed" "${row[@]}")
    done
    once.py local/export_model.py "$(search_of "$system")" "$graph" "$exp/$system-0" "$work_dir/models/$system"
  done
  local/write_results.py --metrics WER "${each[@]}" "$work_dir/seeds.tsv"
  local/write_results.py --metrics WER CER "${rows[@]}" "$work_dir/results.tsv" >/dev/null
  local/render_results.py --paper-name "Thesis, Georgian" ${truth:+--recovery supervised topline} \
    "$(results_notes energy)" egs/energy/conf/paper.tsv "$work_dir"/{results.tsv,RESULTS.md}
  log "The models are in $work_dir/models, for steps/transcribe.sh."
fi
end_stage
