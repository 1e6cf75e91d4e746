#!/usr/bin/env bash
# Finds the weights of several texts by a model's confidence on untranscribed speech, which it decodes once with
# <graph>. Writes the mixture to <dir>/word, and its lang directory to <dir>/lang.
# Usage: steps/tune_lm.sh [options] <graph> <model> <feats> <source>... <dir>
set -euo pipefail

minutes=20    # of the speech, at most
word_counts=  # as for steps/mix_lms.sh
more=
max_vocabulary=300000
max_ngrams=1500000
nj=           # jobs; by default one for each core, up to 8
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
(($# > 4)) || die "give a graph, a model, features, the sources and the output folder. See --help."
. "$(dirname "$0")/../path.sh"
graph=$1 model=$2 feats=$3 dir=${!#} root=$CRIBLESS_ROOT

once.py "$root/local/subset_data_dir.py" --minutes "$minutes" "$feats" "$dir/data"
once.py "$root/steps/make_features.sh" --nj "$nj" --cmd "$cmd" --like "$model" "$dir/data" "$dir/feats"
once.py "$root/steps/decode.sh" --nj "$nj" --cmd "$cmd" --word-lattices true "$graph" "$model" "$dir/feats" "$dir/decode"
once.py "$root/steps/mix_lms.sh" --lattices "$dir/decode" --word-counts "$word_counts" --more "$more" \
  --max-vocabulary "$max_vocabulary" --max-ngrams "$max_ngrams" "${@:4:$#-4}" "$dir/word"
once.py "$root/local/make_lang.py" --open-vocabulary true --units "$graph" "$dir/word/lm.arpa.gz" "$dir/lang"
