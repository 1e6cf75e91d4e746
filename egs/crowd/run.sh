#!/usr/bin/env bash
# Trains Czech phone recognisers from listeners who do not speak Czech (Hasegawa-Johnson et al.; Liu et al.), into
# <work-dir>/results.tsv and <work-dir>/RESULTS.md. Unless --listeners gives people's answers, the listeners are
# an English-only recogniser, and their answers are model-labelled.
# Usage: egs/crowd/run.sh [options]
set -euo pipefail

work_dir=           # by default, work/crowd
stage=1
stop_stage=9
nj=                 # jobs; by default one for each core, up to 8
cmd=                # the job runner; by default, those in cmd.sh
device=             # cpu, cuda or mps; by default, the best for each job
engine=builtin      # or kaldi, for the systems that train by LF-MMI: see docs/kaldi.md
config=             # such as egs/crowd/conf/paper.conf; flags win over it
deb_dir=            # a folder with the Debian packages, in place of downloading them
corpus_root=        # where the relative folders of corpora lie: see docs/corpora.md
target_corpus=      # layout:language:folder, in place of Czech
source_corpus=()    # likewise, in place of the free source languages; once for each
text=()             # a file or folder of unrelated text in the target's language; may be repeated
score_set="test"    # tune on dev
listeners=          # a table of answers for the clips in <work-dir>/clips, which stage 1 cuts
model_listeners=3   # for each clip, without that table
eeg=                # an English listener's epochs, for MNE; by default they are simulated
source_minutes=240  # of transcribed speech in other languages
channel_minutes=20  # of that, which listeners hear, for the misperception G2P
mixed_minutes=20    # of that, which self-training goes on learning from
target_minutes=40   # of Czech that they hear, besides the set to score on
encoder=mfcc        # the papers' features; or a Hugging Face speech encoder. Every system has the same
leaves=150
gaussians=2000
layers=6
width=256
bottleneck=64
source_epochs=8
target_epochs=24
more_epochs=true    # the topline trains longer and longer, until it stops improving on dev
mask=0.15           # the share of the features, and of the frames, hidden in training
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
. "$(dirname "$0")/../../utils/corpora.sh"

[[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
make_absolute work_dir deb_dir listeners eeg
[[ ! -d $encoder ]] || make_absolute encoder
for file in "$listeners" "$eeg"; do
  [[ -z $file || -f $file ]] || die "there is no file $file. Check the path."
done
work_dir=${work_dir:-$(default_work_dir)/crowd}
start_recipe
need_extra crowd
set=$score_set data=$work_dir/data truth=$work_dir/truth clips=$work_dir/clips feats=$work_dir/feats exp=$work_dir/exp
heard=(channel target "$set") jobs=(--nj "$nj" --cmd "$train_cmd") eeg_system=pt-1best-eeg
[[ -n $eeg ]] || eeg_system+=-simulated
voice=${target_code:-cs} name=${target_code:-Czech} speech=${target_code:+corpus} speech=${speech:-czech}
((${#text[@]})) || text=("$data/$speech/raw_text")

# make_pts <set> <misperception> <dir> [options]
make_pts() {
  once.py egs/crowd/local/make_pts.sh "${jobs[@]}" "${@:4}" "$data/$1" "$clips/$1" "$exp/merged/$1" "$exp/$2" "$exp/lm" "$exp/$3"
}

# train_gmm <model> <features> <supervision> <system> [options]
train_gmm() {
  once.py steps/train_gmm.sh --cmd "$train_cmd" --leaves "$leaves" --gaussians "$gaussians" "${@:5}" \
    "$exp/$1" "$feats/$2" "$exp/$3" "$exp/$4"
}

# align <model> <features> <supervision> <dir> [options]
align() {
  once.py steps/align.sh --cmd "$train_cmd" "${@:5}" "$exp/$1" "$feats/$2" "$exp/$3" "$exp/$4"
}

network=(--nj "$nj" --cmd "$cuda_cmd" --layers "$layers" --width "$width" --bottleneck "$bottleneck"
  --channel-mask "$mask" --time-mask "$mask")

# train <epochs> <features> <supervision or targets> <system> [options]
train() {
  local trainer=$engine
  [[ ! -f $exp/$3/targets.json ]] || trainer=builtin  # Kaldi's engine has no cross-entropy.
  once.py steps/train.sh "${network[@]}" --engine "$trainer" --epochs "$1" "${@:5}" "$feats/$2" "$exp/$3" "$exp/$4"
}

# train_on_words <teacher> <system> [options of the teacher's search]
train_on_words() {
  once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config egs/crowd/conf/decode_words.conf "${@:3}" \
    "$exp/word_graph" "$exp/$1" "$feats/unheard" "$exp/$1/decode_words"
  once.py local/pronounce_transcripts.py "$exp/$1/decode_words/text" "$exp/lang/lexicon.txt" "$exp/lang" "$exp/$2_labels"
  train "$source_epochs" unheard "$2_labels" "$2" --init "$exp/$1"
}

# decode <kind of model> <system...>. A topline has its own search.
decode() {
  local search
  for system in "${@:2}"; do
    search=egs/crowd/conf/decode_$1.conf
    [[ ! -f $exp/${system}_search/decode.conf ]] || search=$exp/${system}_search/decode.conf
    [[ ! -f $exp/$system/decode.conf ]] || search=$exp/$system/decode.conf
    once.py steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --decode-config "$search" \
      "$exp/graph" "$exp/$system" "$feats/$set" "$exp/$system/decode_$set"
    systems+=("$system")
  done
}

if begin_stage 1 "speech and text, clips for the listeners, and the transcripts, which are kept apart"; then
  once.py local/prepare_sources.py --deb-dir "$deb_dir" "${target[@]}" "${sources[@]}" "$data/sources"
  once.py local/prepare_demo.py --deb-dir "$deb_dir" "${target[@]}" "${own_text[@]}" "$data/$speech"
  once.py local/prepare_references.py --deb-dir "$deb_dir" "${target[@]}" "$data/$speech" "$truth"
  once.py local/prepare_text.py "${text[@]}" "$data/text"
  once.py local/subset_data_dir.py --minutes "$source_minutes" "$data/sources/train" "$data/source"
  # The listeners know English, so they would not mishear it.
  once.py local/subset_data_dir.py --minutes "$channel_minutes" --not-speakers '*/en*' \
    "$data/sources/train" "$data/channel"
  once.py local/subset_data_dir.py --minutes "$target_minutes" "$data/$speech/train" "$data/target"
  once.py local/subset_data_dir.py --minutes "$mixed_minutes" "$data/source" "$data/mixed"
  ln -sfn "$speech/$set" "$data/$set"
  ln -sfn "$speech/train" "$data/unheard"
  for part in "${heard[@]}"; do
    once.py local/cut_clips.py "$data/$part" "$clips/$part"
  done
fi

if begin_stage 2 "listeners' answers, merged into confusion networks"; then
  for part in "${heard[@]}"; do
    [[ -n $listeners ]] ||
      once.py steps/simulate_listeners.sh "${jobs[@]}" --listeners "$model_listeners" \
        "$data/$part" "$clips/$part" "$exp/answers/$part"
    once.py local/merge_transcripts.py --units letters --clips "$clips/$part" \
      "${listeners:-$exp/answers/$part/model-labelled.tsv}" "$exp/merged/$part"
  done
fi

if begin_stage 3 "probabilistic transcriptions (sections 4.2 and 4.3)"; then
  once.py local/make_supervision.py "$data/sources/train/text" "$exp/source_phones"
  once.py egs/crowd/local/make_phone_lm.py --voice "$voice" "$data/text/text" "$exp/source_phones" "$exp/lm"
  once.py egs/crowd/local/train_misperception.py "$data/channel" "$clips/channel" "$exp/merged/channel" "$exp/lm" "$exp/g2p"
  once.py egs/crowd/local/make_feature_channel.py "$exp/lm" "$exp/g2p_features"
  [[ -n $eeg ]] || once.py egs/crowd/local/simulate_eeg.py "$exp/eeg"
  once.py egs/crowd/local/make_feature_channel.py --eeg "${eeg:-$exp/eeg/simulated-epo.fif}" "$exp/lm" "$exp/g2p_eeg"
  make_pts target g2p pts
  make_pts "$set" g2p "pt-1best/decode_$set"
  make_pts "$set" g2p_features "pt-1best-features/decode_$set" --beam 1.0
  make_pts "$set" g2p_eeg "$eeg_system/decode_$set" --beam 1.0
fi

if begin_stage 4 "features"; then
  for part in source mixed target unheard "$set"; do
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --encoder "$encoder" --mfcc-config conf/mfcc.conf \
      "$data/$part" "$feats/$part"
  done
fi

if begin_stage 5 "the multilingual baselines (section 5.5), and self-training (4.1)"; then
  train "$source_epochs" source source_phones multilingual-lfmmi
  train_gmm multilingual-lfmmi source source_phones multilingual-gmm
  align multilingual-gmm source source_phones source_targets
  train "$source_epochs" source source_targets multilingual-dnn
  align multilingual-dnn unheard lm self_targets --soft true --min-posterior 0.7
  train $(((source_epochs + 1) / 2)) unheard self_targets self-train --init "$exp/multilingual-dnn" \
    --trusted "$exp/source_targets" --trusted-feats "$feats/mixed" --trusted-repeats 2
fi

if begin_stage 6 "training on the probabilistic transcriptions (sections 3.1 to 3.4), and by LF-MMI"; then
  for method in ml viterbi map; do
    train_gmm multilingual-gmm target pts "pt-$method" --adapt "$method" --iterations 24 --tau 3.0
  done
  align pt-map target pts pt_targets
  train "$target_epochs" target pt_targets pt-dnn --init "$exp/multilingual-dnn"
  train "$target_epochs" target pts pt-lfmmi --init "$exp/multilingual-lfmmi"
fi

if begin_stage 7 "beyond the papers: one more round, on labels that are words of the text"; then
  once.py steps/train_lm.sh --order 3 "$data/text/text" "$exp/words"
  once.py local/make_lexicon.py --kind phones --voice "$voice" --words-of arpa "$exp/words/lm.arpa.gz" "$exp/lexicon"
  once.py local/make_lang.py --lexicon "$exp/lexicon/lexicon.txt" --units "$exp/lm" "$exp/words/lm.arpa.gz" "$exp/lang"
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$exp/lang" "$exp/word_graph"
  once.py egs/crowd/local/prepare_listeners.sh "${listeners:-$exp/answers/target/model-labelled.tsv}" "$data/target" "$exp/heard"
  train_on_words multilingual-lfmmi self-train-words
  train_on_words pt-lfmmi pt-lfmmi-words --answers "$exp/heard" --misperception "$exp/g2p"
fi

if begin_stage 8 "the toplines, which are told the truth, and tuned on dev"; then
  once.py local/make_supervision.py --units "$exp/lm" --nearest true "$truth/train/pooled_units" "$exp/true_phones"
  once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$feats/target" "$data/$speech/dev" "$feats/tuning"
  once.py steps/make_graph.sh --cmd "$decode_cmd" --tokens units "$exp/lm" "$exp/graph"
  once.py steps/tune_training.sh --cmd "$decode_cmd" --epochs "$target_epochs" --more-epochs "$more_epochs" --metric PER \
    --decode-config egs/crowd/conf/decode_lfmmi.conf "$exp/graph" "$feats/tuning" "$truth/dev/pooled" \
    steps/train.sh "${network[@]}" --engine "$engine" "$feats/target" "$exp/true_phones" "$exp/monolingual"
  train_gmm monolingual target true_phones monolingual-gmm
  once.py local/tune_search.py --metric PER egs/crowd/conf/decode_gmm.conf "$exp/graph" "$exp/monolingual-gmm" \
    "$feats/tuning" "$truth/dev/pooled" "$exp/monolingual-gmm_search"
fi

if begin_stage 9 "phone error, and figure 9"; then
  once.py steps/make_graph.sh --cmd "$decode_cmd" --tokens units "$exp/lm" "$exp/graph"
  systems=(pt-1best pt-1best-features "$eeg_system") rows=()
  decode gmm multilingual-gmm pt-ml pt-viterbi pt-map monolingual-gmm
  decode dnn multilingual-dnn self-train pt-dnn
  decode lfmmi multilingual-lfmmi self-train-words pt-lfmmi pt-lfmmi-words monolingual
  for system in "${systems[@]}"; do
    rows+=(--row "$system" "$set" "$truth/$set/pooled" "$exp/$system/decode_$set/text")
  done
  local/write_results.py --metrics PER "${rows[@]}" "$work_dir/results.tsv"
  title="$name $set set, model-labelled answers" column="Here, from model-labelled answers"
  [[ -z $listeners ]] || title="$name $set set" column=Here
  once.py egs/crowd/local/plot_oracle.py --title "$title" "$truth/$set/pooled" "$exp/pt-1best/decode_$set" "$exp/oracle"
  cp "$exp/oracle/oracle.png" "$work_dir"
  local/render_results.py --name "$column" --paper-name "Paper, Hungarian" \
    "$(results_notes crowd)" egs/crowd/conf/paper.tsv "$work_dir"/{results.tsv,RESULTS.md}
fi
end_stage
