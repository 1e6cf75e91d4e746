#!/usr/bin/env bash
# Reproduces Tables 1 to 4 of Deciphering Speech, into <work-dir>/results.tsv and <work-dir>/RESULTS.md.
# The zero-resource systems are those of the main job, which runs in <work-dir>/main and sees no transcript.
# Usage: egs/decipher/run.sh [options]
set -euo pipefail

language=czech     # or dutch, or russian
work_dir=          # by default, work/decipher/<language>
stage=1
stop_stage=6
nj=                # jobs; by default one for each core, up to 8
cmd=               # the job runner; by default, those in cmd.sh
device=            # cpu, cuda or mps; by default, the best for each job
engine=builtin     # or kaldi: see docs/kaldi.md
config=            # such as egs/decipher/conf/paper.conf; flags win over it
deb_dir=           # a folder with the Debian packages, in place of downloading them
corpus_root=       # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=     # layout:language:folder, in place of --language
source_corpus=()   # likewise, in place of the free source languages; once for each
text=()            # a file or folder of unrelated text in the target's language; may be repeated
score_set="test"   # tune on dev
universal=         # a phone recogniser that never heard the language; by default it is trained
universal_config=  # for egs/universal/run.sh. Without it, Czech takes that recipe's result, models/universal
main_config=       # more options of the main job, such as max_words
decipher_config=   # more options of steps/decipher.sh, for every system
rounds=8           # the most of self-training
bigraphemes=false  # from round 2 on, and in the topline
topline_epochs=6   # of its first trial
more_epochs=true   # the topline trains longer and longer, until it stops improving on dev
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
. "$(dirname "$0")/../../utils/corpora.sh"

case ${language,,} in
  czech | cs) code=cs name=Czech ;;
  dutch | nl) code=nl name=Dutch ;;
  russian | ru) code=ru name=Russian ;;
  *) die "there is no corpus of '$language'. Give --language czech, dutch or russian." ;;
esac
left_out=(--leave-out "$code")
if [[ -n $target_corpus ]]; then
  [[ $code == cs ]] || die "--language and --target-corpus each name the target. Give only one, or --target-corpus ''."
  name=${target_corpus%%:*}-$target_code left_out=(--leave-out '')
fi
[[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
make_absolute work_dir deb_dir universal universal_config main_config decipher_config
work_dir=${work_dir:-$(default_work_dir)/decipher/${name,,}}
start_recipe
set=$score_set data=$work_dir/data truth=$work_dir/truth exp=$work_dir/exp main=$work_dir/main
[[ -n $universal$universal_config${sources[*]} || ${target_code:-$code} != cs ]] || universal=$PWD/models/universal
phone_model=${universal:-$work_dir/universal/model}
texts=()
for file in "${text[@]}"; do
  texts+=(--text "$file")
done
((${#texts[@]})) || texts=(--text "$data/raw_text" --word-counts "$data/word_counts")

# train <model> <labels> [options]: with the main job's settings, features and lower layers.
trainer=(steps/train.sh --config conf/train_student.conf --nj "$nj" --cmd "$cuda_cmd" --init "$phone_model"
  --engine "$engine")
train() {
  once.py "${trainer[@]}" "${@:3}" "$main/feats/train" "$exp/$2" "$exp/$1"
}

# decipher <system> <phones> [options]
decipher() {
  once.py steps/decipher.sh --config "$decipher_config" --nj "$nj" --cmd "$train_cmd" --lm-dir "$main/lm" "${@:3}" \
    "$2" "$main/data/text/text" "$exp/$1/decode_$set"
}

if begin_stage 1 "$name speech and text, and the transcripts, which are kept apart"; then
  once.py local/prepare_demo.py --deb-dir "$deb_dir" --language $code "${target[@]}" "${own_text[@]}" "$data"
  once.py local/prepare_references.py --deb-dir "$deb_dir" --language $code "${target[@]}" "$data" "$truth"
fi

if begin_stage 2 "a universal phone recogniser without $name" && [[ -z $universal ]]; then
  interruptible egs/universal/run.sh --config "$universal_config" --nj "$nj" --cmd "$cmd" --deb-dir "$deb_dir" \
    "${left_out[@]}" --target-corpus "$target_corpus" --source-corpus '' "${sources[@]}" \
    --engine "$engine" --stop-stage 4 --work-dir "$work_dir/universal"
fi

if begin_stage 3 "decipherment and self-training (Tables 2 to 4)"; then
  # The corpus has been cut into utterances already, and the topline needs the same ones.
  interruptible ./run.sh --config "$main_config" --nj "$nj" --cmd "$cmd" --universal "$phone_model" --init none \
    --rounds "$rounds" --bigraphemes "$bigraphemes" --decipher-config "$decipher_config" \
    --engine "$engine" --vad false --work-dir "$main" --audio "$data/train" "${texts[@]}"
  once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$phone_model" "$data/$set" "$main/feats/$set"
  interruptible egs/decipher/local/decode_systems.sh --nj "$nj" --cmd "$decode_cmd" "$phone_model" "$main" "$set"
fi

if begin_stage 4 "the topline, from true transcripts (Table 3)"; then
  once.py local/make_supervision.py --skip-foreign true --lang "$main/lm/lang" "$truth/train/words" "$exp/true_letters"
  aligner=
  if $bigraphemes; then
    train topline_mono true_letters --epochs 3
    aligner=$exp/topline_mono
  fi
  once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$phone_model" "$data/dev" "$main/feats/dev"
  once.py steps/tune_training.sh --cmd "$decode_cmd" --epochs "$topline_epochs" --more-epochs "$more_epochs" \
    "$main/exp/graph" "$main/feats/dev" "$data/dev/text" "${trainer[@]}" --tree-from "$aligner" \
    "$main/feats/train" "$exp/true_letters" "$exp/topline"
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" \
    "$main/exp/graph" "$exp/topline" "$main/feats/$set" "$exp/topline/decode_$set"
fi

if begin_stage 5 "decipherment of true phones, and of a $name recogniser's (Table 1)"; then
  decipher ref-phones "$truth/$set/paused"
  decipher ref-phones-groups "$truth/$set/paused" --groups true
  decipher ref-phones-nosil "$truth/$set/phones"
  once.py local/make_supervision.py "$truth/train/units" "$exp/true_phones"
  train mono true_phones
  once.py steps/make_graph.sh --cmd "$decode_cmd" --tokens units "$exp/mono" "$exp/mono_graph"
  once.py local/export_model.py egs/universal/conf/decode.conf "$exp/mono_graph" "$exp/mono" "$exp/mono_model"
  once.py steps/decode_phones.sh --nj "$nj" --cmd "$decode_cmd" \
    "$exp/mono_model" "$main/feats/$set" "$exp/mono/decode_$set"
  decipher mono-decode "$exp/mono/decode_$set/text"
fi

if begin_stage 6 "the tables"; then
  results=$work_dir/results.tsv rows=()
  local/write_results.py --metrics PER --row universal "$set" "$truth/$set/pooled" "$main/exp/universal/decode_$set/text" \
    --row mono-decode "$set" "$truth/$set/phones" "$exp/mono/decode_$set/text" "$results"
  for system in "$exp"/{ref-phones,ref-phones-groups,ref-phones-nosil,mono-decode} "$main"/exp/{decipher,sst1,sst2,final} "$exp/topline"; do
    rows+=(--row "${system##*/}" "$set" "$data/$set/text" "$system/decode_$set/text")
  done
  local/write_results.py --append --metrics WER CER "${rows[@]}" "$results"
  local/write_results.py --append --metrics WER oracle-WER CER oracle-CER \
    --row pseudo-labels train "$truth/train/words" "$main/exp/seed/decode_train/text" "$results"
  local/write_results.py --append --metrics OOV \
    --row vocabulary "$set" "$data/$set/text" "$main/lm/lang/lexicon.txt" "$results"
  local/render_results.py --name "$name" --paper-name "Paper, Czech" "$(results_notes decipher)" \
    egs/decipher/conf/paper.tsv "$results" "$work_dir/RESULTS.md"
fi
end_stage
