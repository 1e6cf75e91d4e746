#!/usr/bin/env bash
# Trains the universal phone recogniser (Deciphering Speech, section 2.1) on pooled phones, with no Czech or
# Slovak. It leaves <work-dir>/model, for the main job's --universal, and <work-dir>/results.tsv.
# Usage: egs/universal/run.sh [options]
set -euo pipefail

work_dir=                            # by default, work/universal
stage=1
stop_stage=5
nj=                                  # jobs; by default one for each core, up to 8
cmd=                                 # the job runner; by default, those in cmd.sh
device=                              # cpu or cuda; by default, each job takes the best that it has
config=                              # such as egs/universal/conf/paper.conf; flags win over it
deb_dir=                             # a folder with the Debian packages, in place of downloading them
corpus_root=                         # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=                       # layout:language:folder, in place of the Czech to score on
source_corpus=()                     # likewise, in place of the free source languages; once for each
leave_out=                           # nl or ru: train on no speech in that language either
encoder=facebook/wav2vec2-base-960h  # a Hugging Face speech encoder, or mfcc
encoder_layer=7
layers=6
width=256
bottleneck=64
epochs=8
learning_rate=0.003
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
. "$(dirname "$0")/../../utils/corpora.sh"

make_absolute work_dir deb_dir
work_dir=${work_dir:-$(default_work_dir)/universal}
start_recipe
data=$work_dir/data feats=$work_dir/feats exp=$work_dir/exp model=$work_dir/model

if begin_stage 1 "the source languages, and another to score on"; then
  once.py local/prepare_sources.py --deb-dir "$deb_dir" --leave-out "$leave_out" "${target[@]}" "${sources[@]}" "$data"
  utils/validate_data_dir.sh "$data/train"
fi

if begin_stage 2 "features"; then
  for set in train dev test; do
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --encoder "$encoder" \
      --encoder-layer "$encoder_layer" --mfcc-config conf/mfcc.conf "$data/$set" "$feats/$set"
  done
fi

if begin_stage 3 "LF-MMI training"; then
  once.py local/make_supervision.py "$data/train/text" "$exp/supervision"
  once.py steps/train.sh --nj "$nj" --cmd "$cuda_cmd" --layers "$layers" --width "$width" \
    --bottleneck "$bottleneck" --epochs "$epochs" --learning-rate "$learning_rate" \
    "$feats/train" "$exp/supervision" "$exp/tdnnf"
fi

if begin_stage 4 "the phone bigram's graph, and the model"; then
  once.py steps/make_graph.sh --cmd "$decode_cmd" --tokens units "$exp/tdnnf" "$exp/graph"
  once.py local/export_model.py egs/universal/conf/decode.conf "$exp/graph" "$exp/tdnnf" "$model"
fi

if begin_stage 5 "phone error on Czech, or on the language left out"; then
  rows=()
  for set in dev test; do
    once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" "$model" "$model" "$feats/$set" "$exp/tdnnf/decode_$set"
    rows+=(--row universal "$set" "$data/$set/text" "$exp/tdnnf/decode_$set/text")
  done
  local/write_results.py --metrics PER "${rows[@]}" "$work_dir/results.tsv"
  local/render_results.py "$(results_notes universal)" egs/universal/conf/paper.tsv "$work_dir"/{results.tsv,RESULTS.md}
fi
end_stage
