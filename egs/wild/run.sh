#!/usr/bin/env bash
# Develops a Czech recogniser for wide-band speech with only telephone-band transcripts, judging each change by
# confidence on untranscribed audio (Ragni and Gales). Writes results.tsv, RESULTS.md and two plots in <work-dir>.
# Usage: egs/wild/run.sh [options]
set -euo pipefail
shopt -s extglob

work_dir=           # by default, work/wild
stage=1
stop_stage=6
nj=                 # jobs; by default one for each core, up to 8
cmd=                # the job runner; by default, those in cmd.sh
device=             # cpu, cuda or mps; by default, the best for each job
engine=builtin      # or kaldi: see docs/kaldi.md
config=             # such as egs/wild/conf/paper.conf; flags win over it
deb_dir=            # a folder with the Debian packages, in place of downloading them
corpus_root=        # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=      # layout:language:folder, in place of the wide-band Czech
telephone_corpus=   # likewise: real calls in that language, in place of the simulated line
text=()             # a file or folder of text in that language. With two or more, their weights are tuned too
score_set="test"    # tune on dev
universal=          # the model that gives the features and the lower layers; by default, models/universal
train_minutes=24    # of transcribed telephone-band speech
held_minutes=8      # more of that, for the maps from posterior to confidence
related_minutes=20  # of untranscribed wide-band speech
epochs=6
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
. "$(dirname "$0")/../../utils/corpora.sh"

[[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
if [[ -n $telephone_corpus ]]; then
  [[ -n $target_corpus ]] || die "--telephone-corpus needs wide-band speech in its language. Give --target-corpus."
  locate_corpus telephone_corpus
fi
[[ -z $target_corpus || -n ${text[*]} ]] || die "there is no text in the target's language. Give --text, once or more."
make_absolute work_dir deb_dir universal
work_dir=${work_dir:-$(default_work_dir)/wild}
start_recipe
need_extra wild
set=$score_set data=$work_dir/data feats=$work_dir/feats lms=$work_dir/lm exp=$work_dir/exp parts=$work_dir/data/text/parts
universal=${universal:-$PWD/models/universal} words=$work_dir/truth/train/words
[[ -f $universal/model.json ]] || die "$universal is not a model. Give --universal one from egs/universal."
speech=${target_code:+corpus} speech=${speech:-czech} first=sayings-only last=pages-only
((${#text[@]} == 0)) || first=first-text-only last=other-texts-only
models=(half-speech half-epochs twice-epochs no-masks bigraphemes deeper perturbed ensemble)
graphs=(em-hypotheses confidence "$first" "$last") weighs=true
((${#text[@]} != 1)) || graphs=() weighs=false
systems=(uniform "${graphs[@]}" "${models[@]}")
if $weighs; then systems+=(ensemble-adapted); fi

# make_graph <name> <options of steps/mix_lms.sh, and its sources>
make_graph() {
  once.py steps/mix_lms.sh "${@:2}" "$lms/$1"
  once.py local/make_lang.py --open-vocabulary true --units "$exp/letters" "$lms/$1/lm.arpa.gz" "$lms/lang_$1"
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$lms/lang_$1" "$exp/graph_$1"
}

# train <model> <features> [options]
train() {
  once.py steps/train.sh --nj "$nj" --cmd "$cuda_cmd" --init "$universal" --epochs "$epochs" \
    --engine "$engine" "${@:3}" "$feats/$2" "$exp/letters" "$exp/models/$1"
}

# decode <system> <model> <graph> <part> [options]
decode() {
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --confidences true "${@:5}" \
    "$exp/graph_$3" "$exp/models/$2" "$feats/$4" "$exp/$1/decode_$4"
}

# judge <system> <model> <graph>: all but the set to score on
judge() {
  decode "$@" held
  once.py local/learn_calibration.py --set telephone "$data/held/text" "$exp/$1/decode_held/ctm" "$exp/$1/calibration"
  decode "$@" related --word-lattices "$([[ $1 == uniform ]] && echo true || echo false)"
}

if begin_stage 1 "speech in two bands, and the texts"; then
  once.py local/prepare_demo.py --deb-dir "$deb_dir" "${target[@]}" "${own_text[@]}" "$data/$speech"
  if ((${#text[@]} == 0)); then
    once.py egs/wild/local/prepare_pages.py --deb-dir "$deb_dir" "$data/pages"
    text=("$data/$speech"/raw_text/*.txt "$data"/pages/{office,installing,handbook})
  fi
  once.py local/prepare_text.py "${text[@]}" "$data/text"
  once.py local/subset_data_dir.py --minutes "$related_minutes" "$data/$speech/train" "$data/related"
  if [[ -n $telephone_corpus ]]; then
    once.py local/prepare_corpus.py "$telephone_corpus" "$data/telephone"
    once.py local/subset_data_dir.py --minutes "$held_minutes" "$data/telephone/test" "$data/held"
    once.py local/subset_data_dir.py --minutes "$train_minutes" "$data/telephone/train" "$data/train"
  else
    once.py local/prepare_references.py --phones false --deb-dir "$deb_dir" "${target[@]}" "$data/$speech" "$work_dir/truth"
    once.py local/subset_data_dir.py --minutes "$held_minutes" --among "$words" --without "$data/related" \
      "$data/$speech/train" "$data/held_wide"
    once.py local/subset_data_dir.py --minutes "$train_minutes" --among "$words" --without "$data/related" \
      --without "$data/held_wide" "$data/$speech/train" "$data/train_wide"
    for part in train held; do
      once.py egs/wild/local/narrow_band.py "$data/${part}_wide" "$data/$part"
    done
  fi
  once.py local/subset_data_dir.py --minutes $(((train_minutes + 1) / 2)) "$data/train" "$data/half"
fi

if begin_stage 2 "features"; then
  for part in train half held related "$speech/$set"; do
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$universal" "$data/$part" "$feats/${part##*/}"
  done
  for speed in 0.9 1.1; do
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$universal" --speed $speed \
      "$data/train" "$feats/train_$speed"
  done
fi

if begin_stage 3 "acoustic models of the telephone band"; then
  once.py local/make_supervision.py --skip-foreign true --letters-of "$data/text" "$data/train/text" "$exp/letters"
  train base train
  train half-speech half
  train half-epochs train --epochs $(((epochs + 1) / 2)) --min-steps 75  # Half the usual least.
  train twice-epochs train --epochs $((2 * epochs))
  train no-masks train --channel-mask 0.0 --time-mask 0.0
  train bigraphemes train --tree-from "$exp/models/base"
  # The changes of figure 1, each on top of the one before. Three copies of the speech make three times the epochs.
  deeper=(--more-layers 3)
  perturbed=("${deeper[@]}" --copy "$feats/train_0.9" --copy "$feats/train_1.1" --epochs $((3 * epochs)))
  train deeper train "${deeper[@]}"
  train perturbed train "${perturbed[@]}"
  for seed in 1 2; do
    train "perturbed-$seed" train "${perturbed[@]}" --seed $seed
  done
  once.py egs/wild/local/make_ensemble.py "$exp"/models/perturbed{,-1,-2} "$exp/models/ensemble"
fi

if begin_stage 4 "interpolation weights: equal, by EM on hypotheses, and by confidence (section 4)"; then
  if $weighs; then
    make_graph uniform "$parts"/*
    judge uniform base uniform
    make_graph em-hypotheses --hypotheses "$exp/uniform/decode_related/text" "$parts"/*
    make_graph confidence --lattices "$exp/uniform/decode_related" --calibration "$exp/uniform/calibration" "$parts"/*
    make_graph "$first" "$parts"/1-*
    others=("$parts"/!(1-*))
    [[ $last != pages-only ]] || others=("$parts"/[345]-*)
    make_graph "$last" "${others[@]}"
  else
    log "With one text there are no weights to tune, so only the acoustic models are compared."
    make_graph uniform "$data/text/text"
    judge uniform base uniform
  fi
fi

if begin_stage 5 "every system's confidence on the untranscribed audio (section 3)"; then
  for model in "${models[@]}"; do
    judge "$model" "$model" uniform
  done
  for graph in "${graphs[@]}"; do
    judge "$graph" base "$graph"
  done
  if $weighs; then judge ensemble-adapted ensemble confidence; fi
  rows=()
  for system in "${systems[@]}"; do
    rows+=(--system "$system" "$exp/$system"/{decode_related/ctm,calibration})
  done
  local/rank_systems.py "${rows[@]}" "$work_dir/ranking.tsv"
fi

if begin_stage 6 "word error, and the oracle, whose weights come from the true transcripts"; then
  truth=$data/$speech/$set/text rows=() held_rows=() oracle=()
  if $weighs; then
    make_graph oracle --hypotheses "$truth" "$parts"/*
    decode oracle base oracle "$set"
    decode ensemble-adapted ensemble confidence "$set"
    oracle=(--row oracle "$set" "$truth" "$exp/oracle/decode_$set/text")
  fi
  for model in "${models[@]}"; do
    decode "$model" "$model" uniform "$set"
  done
  for graph in uniform "${graphs[@]}"; do
    decode "$graph" base "$graph" "$set"
  done
  egs/wild/local/judge_confidence.py --systems "${systems[@]}" --set "$set" --language "${target_code:-Czech}" \
    "$data/held/text" "$truth" "$exp" "$work_dir"
  for system in "${systems[@]}"; do
    rows+=(--row "$system" "$set" "$truth" "$exp/$system/decode_$set/text")
    held_rows+=(--row "$system" telephone "$data/held/text" "$exp/$system/decode_held/text")
  done
  local/write_results.py --append --metrics WER "${rows[@]}" "${oracle[@]}" "$work_dir/results.tsv"
  local/write_results.py --append --metrics deletions WER "${held_rows[@]}" "$work_dir/results.tsv"
  local/render_results.py --paper-name "Paper, Swahili" "$(results_notes wild)" egs/wild/conf/paper.tsv \
    "$work_dir"/{results.tsv,RESULTS.md}
fi
end_stage
