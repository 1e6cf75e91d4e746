# shellcheck shell=bash
# For recipes that train on a little transcribed speech: the user's own, or part of a corpus. Source it after
# corpora.sh, before start_recipe. It checks their options, and names what prepare_sets will write:
#   transcribed, dev, scored    data directories with words; dev is empty if the user gave none
#   speech, truth               a corpus's whole training set and its words; empty for the user's own
#   sentences, counts           the normalised text, and any word counts
# shellcheck disable=SC2034,SC2154  # The recipe sets the options, and reads the results.

[[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
make_absolute deb_dir train_data dev_data test_data
data=$work_dir/data feats=$work_dir/feats exp=$work_dir/exp
transcribed=$data/transcribed sentences=$data/text/text counts='' _raw_counts=''
if [[ -n $train_data$dev_data$test_data ]]; then
  _given=${score_set}_data
  [[ -n $train_data && -n ${!_given} && -n ${text[*]} ]] || die "give --train-data, --$score_set-data and --text together."
  [[ -z $target_corpus ]] || die "--train-data and --target-corpus each name the speech. Give only one, or --target-corpus ''."
  for _given in "$train_data" ${dev_data:+"$dev_data"} ${test_data:+"$test_data"}; do
    [[ -f $_given/wav.scp && -f $_given/text ]] || die "$_given is no transcribed data directory. It needs wav.scp, utt2spk and text."
    for _text in "${text[@]}"; do
      [[ $_given == "$train_data" ]] || ! { is_within "$_given" "$_text" || [[ $_text -ef $_given/text ]]; } ||
        die "--text $_text holds the transcripts of $_given. Give unrelated text, kept elsewhere."
    done
  done
  _corpora+=("your own data")
  speech='' truth='' dev=${dev_data:+$data/dev} scored=$data/$score_set
else
  _corpus=$data/corpus
  speech=$_corpus/train truth=$work_dir/truth/train/words dev=$_corpus/dev scored=$_corpus/$score_set
  ((${#text[@]})) || text=("$_corpus/raw_text") _raw_counts=$_corpus/word_counts counts=$data/text/word_counts
fi

prepare_sets() {
  if [[ -n $train_data ]]; then
    once.py local/prepare_text.py --word-counts "$_raw_counts" "${text[@]}" "$data/text"
    local prepare=(once.py local/prepare_transcribed.py --orthography "$data/text")
    "${prepare[@]}" "$train_data" "$transcribed"
    [[ -z $dev_data ]] || "${prepare[@]}" "$dev_data" "$data/dev"
    [[ -z $test_data ]] || "${prepare[@]}" "$test_data" "$data/test"
  else
    once.py local/prepare_demo.py --deb-dir "$deb_dir" "${target[@]}" "${own_text[@]}" "$_corpus"
    once.py local/prepare_references.py --phones false --deb-dir "$deb_dir" "${target[@]}" "$_corpus" "$work_dir/truth"
    once.py local/subset_data_dir.py --minutes "$minutes" --among "$truth" "$speech" "$transcribed"
    once.py local/prepare_text.py --word-counts "$_raw_counts" "${text[@]}" "$data/text"
  fi
}

# make_features <acoustic model, or ''> <data directories...>: with that model's front end, or else --encoder.
make_features() {
  local part
  for part in "${@:2}"; do
    once.py steps/make_features.sh --nj "$nj" --cmd "$feature_cmd" --like "$1" ${encoder:+--encoder "$encoder"} \
      "$part" "$feats/${part##*/}"
  done
}
