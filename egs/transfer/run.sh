#!/usr/bin/env bash
# Carries acoustic models of other languages over to Czech, with no transcripts or a few minutes of them (Wiesner's
# thesis, chapters 3 to 5), into <work-dir>/results.tsv and <work-dir>/RESULTS.md. All these systems use phonetic
# knowledge or transcripts, so none is zero-resource.
# Usage: egs/transfer/run.sh [options]
set -euo pipefail

work_dir=                # by default, work/transfer
stage=1
stop_stage=7
nj=                      # jobs; by default one for each core, up to 8
cmd=                     # the job runner; by default, those in cmd.sh
device=                  # cpu, cuda or mps; by default, the best for each job
engine=builtin           # or kaldi: see docs/kaldi.md
config=                  # such as egs/transfer/conf/paper.conf; flags win over it
deb_dir=                 # a folder with the Debian packages, in place of downloading them
corpus_root=             # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=           # layout:language:folder, in place of Czech
source_corpus=()         # likewise, in place of the free source languages; once for each
text=()                  # a file or folder of unrelated text in the target's language; may be repeated
corpus=                  # WikiPron's lexicons, for the cross-lingual pool; by default BABEL's sources', or rule-made
epitran=true             # if false, there is no system with its lexicon, for a language that it lacks
score_set="test"         # tune on dev
universal=               # the phone recogniser; by default, models/universal, but with either corpus it is trained
universal_config=        # for egs/universal/run.sh, which then trains it
adapt_minutes="10 30"    # of transcribed Czech. The graphemic models get the last
adapt_epochs=12          # of the first trial
more_epochs=true         # each model of Czech trains longer and longer, until it stops improving on dev
language_counts="2 5 10" # of source languages. The cross-lingual graphemic model gets the last
source_minutes=40        # shared by those
source_epochs=8
leaves="100 300 1000"    # of the context trees whose transfer is compared
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
. "$(dirname "$0")/../../utils/corpora.sh"

[[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
for list in "$adapt_minutes" "$language_counts" "$leaves"; do
  [[ $list =~ ^[1-9][0-9]*( [1-9][0-9]*)*$ ]] || die "--adapt-minutes, --language-counts and --leaves take numbers, as in '10 30'."
done
make_absolute work_dir deb_dir corpus universal universal_config
work_dir=${work_dir:-$(default_work_dir)/transfer}
start_recipe
need_extra transfer
[[ -n $universal$universal_config$target_corpus${sources[*]} ]] || universal=$PWD/models/universal
[[ -z $universal || -f $universal/model.json ]] || die "$universal is not a model. Give --universal one from egs/universal."
set=$score_set data=$work_dir/data truth=$work_dir/truth lex=$work_dir/lexicons feats=$work_dir/feats exp=$work_dir/exp
arpa=$work_dir/lm/lm.arpa.gz most=${adapt_minutes##* }min widest=${language_counts##* }-languages rows=()
voice=${target_code:-cs} speech=${target_code:+corpus} speech=${speech:-czech} source_data=$data/sources trains_universal=false
[[ -n $universal ]] || universal=$work_dir/universal/model source_data=$work_dir/universal/data trains_universal=true
raw_counts='' counts=''
((${#text[@]})) || text=("$data/$speech/raw_text") raw_counts=$data/$speech/word_counts counts=$data/text/word_counts
packs=() pool=rule-made
for source in "${source_corpus[@]}"; do
  [[ $source != babel:* ]] || packs+=(--source-corpus "$source") pool=BABEL
done
[[ -z $corpus ]] || pool=WikiPron
# The other lexicons that the universal recogniser decodes with, each before the name of its system.
zero_shot=(selected:selected-40 borrowed:cross-lingual borrowed-mapped:cross-lingual-mapped
  borrowed-3best:cross-lingual-3best l2l:l2l l2l-mapped:l2l-mapped all:all)
if $epitran; then zero_shot+=(epitran:epitran); fi

# run_universal <first stage> <last stage>
run_universal() {
  interruptible egs/universal/run.sh --config "$universal_config" --nj "$nj" --cmd "$cmd" --deb-dir "$deb_dir" \
    --target-corpus "$target_corpus" --source-corpus '' "${sources[@]}" --stage "$1" --stop-stage "$2" \
    --engine "$engine" --work-dir "$work_dir/universal"
}

# make_graph <name> <lexicon> [the model whose units it keeps to]
make_graph() {
  once.py local/make_lang.py --lexicon "$lex/$2/lexicon.txt" --units "${3:-}" "$arpa" "$exp/lang_$1"
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$exp/lang_$1" "$exp/graph_$1"
}

# make_labels <words> <kind of lexicon> <lang> <labels> [options]. Their lexicon is their own, and enters no graph.
make_labels() {
  once.py local/make_lexicon.py --kind "$2" --voice "$voice" --words-of transcripts "$1" "$exp/$4_lexicon"
  once.py local/pronounce_transcripts.py "${@:5}" "$1" "$exp/$4_lexicon/lexicon.txt" "$exp/lang_$3" "$exp/$4"
}

# train <epochs> <features> <labels> <system> [options]
train() {
  once.py steps/train.sh --nj "$nj" --cmd "$cuda_cmd" --engine "$engine" --epochs "$1" "${@:5}" \
    "$feats/$2" "$exp/$3" "$exp/$4"
}

# tune <adapted or scratch> <graph> <features> <labels> <system> [options]: its epochs and search, on dev.
tune() {
  once.py steps/tune_training.sh --cmd "$decode_cmd" --epochs "$adapt_epochs" --more-epochs "$more_epochs" \
    --decode-config "egs/transfer/conf/decode_$1.conf" "$exp/graph_$2" "$feats/dev" "$data/$speech/dev/text" \
    steps/train.sh --nj "$nj" --cmd "$cuda_cmd" --engine "$engine" "${@:6}" "$feats/$3" "$exp/$4" "$exp/$5"
}

# decode <graph> <system> [its model]. A model that was tuned has its own search.
decode() {
  local search=egs/transfer/conf/decode_zero_shot.conf
  [[ $2 == zero-shot-* ]] || search=$exp/$2/decode.conf
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$search" \
    "$exp/graph_$1" "${3:-$exp/$2}" "$feats/$set" "$exp/$2/decode_$set"
  rows+=(--row "$2" "$set" "$data/$speech/$set/text" "$exp/$2/decode_$set/text")
}

if begin_stage 1 "speech, text, other languages' lexicons, and the transcripts, which are kept apart"; then
  once.py local/prepare_lexicons.py --corpus "$corpus" "${packs[@]}" --leave-out "$target_code" "$data/lexicons"
  once.py local/prepare_demo.py --deb-dir "$deb_dir" "${target[@]}" "${own_text[@]}" "$data/$speech"
  once.py local/prepare_references.py --deb-dir "$deb_dir" "${target[@]}" "$data/$speech" "$truth"
  once.py local/prepare_text.py --word-counts "$raw_counts" "${text[@]}" "$data/text"
  if $trains_universal; then
    run_universal 1 1
  else
    once.py local/prepare_sources.py --deb-dir "$deb_dir" "${target[@]}" "${sources[@]}" "$source_data"
  fi
  for minutes in $adapt_minutes; do
    once.py local/subset_data_dir.py --minutes "$minutes" --among "$truth/train/words" "$data/$speech/train" \
      "$data/${minutes}min"
  done
  for count in $language_counts; do
    once.py egs/transfer/local/choose_languages.py --deb-dir "$deb_dir" --languages "$count" --minutes "$source_minutes" \
      "${sources[@]}" "$source_data/train" "$data/$count-languages"
  done
fi

if begin_stage 2 "features, and the phone recogniser if there is none"; then
  ! $trains_universal || run_universal 2 4
  for part in ${adapt_minutes// /min }min ${language_counts// /-languages }-languages "$speech"/{dev,"$set"}; do
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$universal" "$data/$part" "$feats/${part##*/}"
  done
fi

if begin_stage 3 "the language model, and lexicons: by rules, by forty words, borrowed, and of letters"; then
  once.py steps/train_lm.sh --order 3 --word-counts "$counts" "$data/text/text" "$work_dir/lm"
  for kind in phones letters romanised; do
    once.py local/make_lexicon.py --kind $kind --voice "$voice" --words-of arpa "$arpa" "$lex/$kind"
  done
  if $epitran; then once.py local/make_lexicon.py --kind epitran --voice "$voice" --words-of arpa "$arpa" "$lex/epitran"; fi
  # espeak-ng stands in for the speaker.
  local/select_words.py --num-words 40 "${counts:-$lex/phones/words}" "$lex/forty_words"
  once.py local/make_lexicon.py --kind phones --voice "$voice" "$lex/forty_words" "$lex/forty"
  once.py steps/train_g2p.sh "$lex/forty/lexicon.txt" "$exp/g2p_selected"
  for baseline in borrowed:words l2l:languages all:all; do
    once.py local/borrow_lexicon.py --leave-out "ces slk" --choose "${baseline#*:}" --phones-of "$lex/phones/lexicon.txt" \
      "$lex/phones/words" "$data/lexicons/pool" "$exp/g2p_${baseline%:*}"
  done
  for seed in selected borrowed l2l all; do
    interruptible steps/apply_g2p.sh --nj "$nj" "$lex/phones/words" "$exp/g2p_$seed" "$lex/$seed/lexicon.txt"
  done
  interruptible steps/apply_g2p.sh --nj "$nj" --nbest 3 "$lex/phones/words" "$exp/g2p_borrowed" \
    "$lex/borrowed-3best/lexicon.txt"
  for seed in borrowed l2l; do
    once.py egs/transfer/local/map_lexicon.py "$lex"/{"$seed",phones}/lexicon.txt "$lex/$seed-mapped"
  done
fi

if begin_stage 4 "graphs: in the universal phones (section 3.2), in the language's own, and in letters (4.2)"; then
  make_graph universal phones "$universal"
  for system in "${zero_shot[@]}"; do
    make_graph "${system%:*}" "${system%:*}" "$universal"
  done
  for kind in phones letters romanised; do
    make_graph $kind $kind
  done
fi

if begin_stage 5 "models of few or many source languages (3.3.2) and contexts (3.3.1), and one of their letters (4.2.2)"; then
  for count in $language_counts; do
    once.py local/make_supervision.py --units "$universal" --skip-foreign true "$data/$count-languages/text" \
      "$exp/$count-languages_labels"
    train "$source_epochs" "$count-languages" "$count-languages_labels" "zero-shot-$count-languages"
  done
  for count in $leaves; do
    train "$source_epochs" "$widest" "${widest}_labels" "zero-shot-$count-leaves" --leaves "$count" \
      --tree-from "$exp/zero-shot-$widest"
  done
  make_labels "$data/$widest/words" romanised romanised source_letters
  train "$source_epochs" "$widest" source_letters zero-shot-graphemic
fi

if begin_stage 6 "adaptation (3.3.3), and training from scratch on phones and on letters (4.2.1)"; then
  for minutes in $adapt_minutes; do
    part=${minutes}min words=$data/${minutes}min/text
    make_labels "$words" phones universal "${part}_multi" --map-phones true
    make_labels "$words" phones phones "${part}_mono"
    make_labels "$words" phones phones "${part}_full_den" --denominator-text "$data/text/text"
    tune adapted universal "$part" "${part}_multi" "adapt-$part" --init "$universal" --keep-output true
    tune adapted phones "$part" "${part}_mono" "adapt-$part-mono" --init "$universal"
    tune adapted phones "$part" "${part}_full_den" "adapt-$part-mono-full-den" --init "$universal"
    tune scratch phones "$part" "${part}_mono" "scratch-$part"
  done
  for kind in letters romanised; do
    make_labels "$data/$most/text" $kind $kind "${most}_$kind"
    tune scratch $kind "$most" "${most}_$kind" "scratch-$most-$kind"
  done
fi

if begin_stage 7 "word error"; then
  decode universal zero-shot-true-lexicon "$universal"
  for system in "${zero_shot[@]}"; do
    decode "${system%:*}" "zero-shot-${system#*:}" "$universal"
  done
  decode romanised zero-shot-graphemic
  for part in ${language_counts// /-languages }-languages ${leaves// /-leaves }-leaves; do
    decode universal "zero-shot-$part"
  done
  for minutes in $adapt_minutes; do
    decode universal "adapt-${minutes}min"
    for system in "adapt-${minutes}min-mono"{,-full-den} "scratch-${minutes}min"; do
      decode phones "$system"
    done
  done
  for kind in letters romanised; do
    decode $kind "scratch-$most-$kind"
  done
  once.py local/export_model.py egs/transfer/conf/decode_zero_shot.conf "$exp/graph_universal" "$universal" \
    "$work_dir/zero-shot"
  once.py local/export_model.py "$exp/adapt-$most/decode.conf" "$exp/graph_universal" "$exp/adapt-$most" \
    "$work_dir/model"
  local/write_results.py --metrics WER "${rows[@]}" "$work_dir/results.tsv"
  local/render_results.py --name "Here, with a $pool pool" --paper-name "Thesis, Haitian" \
    "$(results_notes transfer)" egs/transfer/conf/paper.tsv "$work_dir"/{results.tsv,RESULTS.md}
fi
end_stage
