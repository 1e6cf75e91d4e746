#!/usr/bin/env bash
# Decodes features by beam search. Writes <dir>/text and <dir>/ctm, both by utterance. If the options have
# a --lattice-beam, <dir> holds the lattices too, and serves as supervision for steps/train.sh.
# Usage: steps/decode.sh [options] <graph> <model> <feats> <dir>
set -euo pipefail

decode_config=     # by default the model's decode.conf, or else conf/decode.conf
min_pause=0.0      # if not 0, the text has "sil" in each gap of at least so many seconds
confidences=false  # the ctm gets each word's posterior
word_lattices=false  # those, and <dir> gets word lattices and their confusion networks too
alternatives=false   # posteriors, and <dir>/alternatives.ctm gets every likely word, for search
answers=           # from steps/prepare_listeners.sh: what listeners heard counts as evidence too,
misperception=     # by way of this, from local/learn_listeners.py
engine=            # builtin or kaldi; by default the model's. Kaldi's also writes <dir>/lat.*.gz
nj=                # jobs; by default one for each core, up to 8
device=            # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 4 "$@"
. "$(dirname "$0")/../utils/step.sh"
model=$2 feats=$3 dir=$4

[[ -n $decode_config || ! -f $model/decode.conf ]] || decode_config=$model/decode.conf
rm -f -- "$dir/word_lattices.npz" "$dir/networks" "$dir"/alternatives.ctm*
rm -rf -- "$dir"/lat.*.gz "$dir/num_jobs" "$dir"/.lat*
decode_config=${decode_config:-$CRIBLESS_ROOT/conf/decode.conf} kaldi_graph=''
nj=$(limit_jobs "$nj" "$feats")
if [[ $engine == kaldi ]] || { [[ -z $engine ]] && grep -qs '"engine": "kaldi"' "$model/model.json"; }; then
  # Kaldi's graph is of one model. It lies in the model's folder if the decoding does, as in Kaldi's recipes,
  # but never in the place of a graph of ours, which has a lexicon.
  mkdir -p -- "$dir"
  kaldi_graph=$dir/kaldi_graph name=$(basename -- "$1")
  [[ $name == graph* ]] || name=graph
  if [[ $dir/.. -ef $model && ! -e $model/$name/lexicon.txt ]]; then kaldi_graph=$model/$name; fi
  $cmd "$dir/log/make_graph.log" "${job_env[@]}" "$CRIBLESS_ROOT/local/make_kaldi_graph.py" \
    "$decode_config" "$1" "$model" "$kaldi_graph"
  echo "$nj" >"$dir/num_jobs"
fi
$cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" "${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/decode.py" \
  --job JOB --nj "$nj" --confidences "$confidences" --word-lattices "$word_lattices" --alternatives "$alternatives" \
  --answers "$answers" --misperception "$misperception" --kaldi-graph "$kaldi_graph" "$decode_config" "$@"
if [[ $kaldi_graph == "$dir/kaldi_graph" ]]; then rm -- "$kaldi_graph/HCLG.fst"; fi  # It is large, and quick to make.
"$CRIBLESS_ROOT/local/join_decodes.py" --nj "$nj" --min-pause "$min_pause" "$feats" "$dir"
! $word_lattices || "$CRIBLESS_ROOT/local/join_word_lattices.py" --nj "$nj" "$dir"
