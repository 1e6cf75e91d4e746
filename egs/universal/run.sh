#!/usr/bin/env bash
# Trains the universal phone recogniser (Deciphering Speech, section 2.1) on pooled phones, with no Czech or
# Slovak. It leaves <work-dir>/model, for the main job's --universal, and <work-dir>/results.tsv.
# With --config egs/universal/conf/w2v_bert.conf, it trains the main job's default recogniser instead.
# Usage: egs/universal/run.sh [options]
set -euo pipefail

work_dir=                            # by default, work/universal
stage=1
stop_stage=5
nj=                                  # jobs; by default one for each core, up to 8
cmd=                                 # the job runner; by default, those in cmd.sh
device=                              # cpu, cuda or mps; by default, the best for each job
engine=builtin                       # or kaldi: see docs/kaldi.md
config=                              # such as egs/universal/conf/paper.conf; flags win over it
deb_dir=                             # a folder with the Debian packages, in place of downloading them
corpus_root=                         # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=                       # layout:language:folder, in place of the Czech to score on
source_corpus=()                     # likewise, in place of the free source languages; once for each
leave_out=                           # nl or ru: train on no speech in that language either. With --multilingual, any codes
multilingual=false                   # add Common Voice, distorted copies of the speech, and two more kinds of label
common_voice=                        # its folder of locales; by default a public sample, or its clone in --corpus-root
source_minutes=10.0                  # with --multilingual, the most of each locale, and of each of Debian's speakers
encoder=facebook/wav2vec2-base-960h  # a Hugging Face speech encoder, mfcc or fbank
encoder_layer=7
layers=6
width=256
bottleneck=64
epochs=8
learning_rate=0.003
muon=false       # the shipped recognisers were trained by Adam
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
. "$(dirname "$0")/../../utils/corpora.sh"

make_absolute work_dir deb_dir common_voice
! $multilingual || [[ -z $target_corpus${sources[*]} ]] ||
  die "--multilingual has its own corpora. Leave out --target-corpus and --source-corpus, or give --common-voice."
$multilingual || [[ -z $common_voice ]] || die "--common-voice needs --multilingual true."
! $multilingual || [[ $engine == builtin ]] ||
  die "--multilingual trains on three kinds of label at once, which Kaldi's engine does not. Leave out --engine."
work_dir=${work_dir:-$(default_work_dir)/universal}
start_recipe
data=$work_dir/data feats=$work_dir/feats exp=$work_dir/exp model=$work_dir/model

if begin_stage 1 "the source languages, and another to score on"; then
  if $multilingual; then
    # A folder's name is joined to its option, so that once.py does not hash all that the folder holds.
    once.py egs/universal/local/prepare_multilingual.py --deb-dir "$deb_dir" --corpus-root="$corpus_root" \
      --common-voice="$common_voice" --leave-out "cs $leave_out" --minutes "$source_minutes" "$data"
  else
    once.py local/prepare_sources.py --deb-dir "$deb_dir" --leave-out "$leave_out" "${target[@]}" "${sources[@]}" "$data"
  fi
  utils/validate_data_dir.sh "$data/train"
fi

if begin_stage 2 "features"; then
  for set in train dev test; do
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --encoder "$encoder" \
      --encoder-layer "$encoder_layer" --mfcc-config conf/mfcc.conf "$data/$set" "$feats/$set"
  done
  if $multilingual; then
    distorted=(steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$feats/train")
    once.py "${distorted[@]}" --speed 0.9 --distort 1 "$data/train" "$feats/train_slow"
    once.py "${distorted[@]}" --speed 1.1 --distort 2 "$data/train" "$feats/train_fast"
  fi
fi

if begin_stage 3 "LF-MMI training"; then
  phones=$data/train/text more=()
  if $multilingual; then
    phones=$data/targets/pooled more=(--copy "$feats/train_slow" --copy "$feats/train_fast")
    for kind in rich letters; do
      once.py local/make_supervision.py "$data/targets/$kind" "$exp/supervision_$kind"
      more+=(--other-task "$exp/supervision_$kind")
    done
  fi
  once.py local/make_supervision.py "$phones" "$exp/supervision"
  once.py steps/train.sh --nj "$nj" --cmd "$cuda_cmd" --engine "$engine" --layers "$layers" --width "$width" \
    --bottleneck "$bottleneck" --epochs "$epochs" --learning-rate "$learning_rate" --muon "$muon" "${more[@]}" \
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
  notes=$(results_notes universal)
  ! $multilingual || notes=egs/universal/conf/multilingual_notes.md
  local/render_results.py "$notes" egs/universal/conf/paper.tsv "$work_dir"/{results.tsv,RESULTS.md}
fi
end_stage
