#!/usr/bin/env bash
# Measures lexicons made from a few words, or from none (Wiesner's thesis, chapter 5), into <work-dir>/results.tsv,
# <work-dir>/RESULTS.md and a plot. Without a corpus, the lexicons are rule-made.
# Usage: egs/lexicon/run.sh [options]
set -euo pipefail

work_dir=           # by default, work/lexicon
stage=1
stop_stage=3
nj=                 # jobs; by default one for each core, up to 8
cmd=                # the job runner; by default, those in cmd.sh
config=             # such as egs/lexicon/conf/paper.conf; flags win over it
corpus=             # a folder of WikiPron's lexicons
source_corpus=()    # babel:language:folder, once for each of BABEL's lexicons; --corpus wins over it
corpus_root=        # where the relative folders of corpora lie: see docs/corpora.md
languages=          # codes of ISO 639-3; by default those in egs/lexicon/conf/languages that there are, or else all
leave_out="ces slk" # of the cross-lingual pool, besides the language itself
score_set="test"    # tune on dev
sizes="20 40 100 500"
seeds=5             # of the random choice
max_words=12000     # of each language
held_out=1000
. "$(dirname "$0")/../../utils/parse_options.sh"
expect_arguments 0 "$@"
. "$(dirname "$0")/../../utils/recipe.sh"
[[ -z $corpus ]] || source_corpus=()
. "$(dirname "$0")/../../utils/corpora.sh"

[[ $score_set == test || $score_set == dev ]] || die "--score-set takes test or dev, not '$score_set'."
make_absolute work_dir corpus
work_dir=${work_dir:-$(default_work_dir)/lexicon}
start_recipe
need_extra lexicon
data=$work_dir/data exp=$work_dir/exp preferred=egs/lexicon/conf/languages
((${#sources[@]} == 0)) || preferred=

if begin_stage 1 "lexicons, and words held out of each"; then
  once.py local/prepare_lexicons.py --corpus "$corpus" --max-words "$max_words" --held-out "$held_out" \
    "${sources[@]}" --prefer "$preferred" "$data"
fi
[[ -n $languages || ! -f $data/languages ]] || languages=$(<"$data/languages")

if begin_stage 2 "G2Ps from random, selected and borrowed words (sections 5.3 to 5.5)"; then
  once.py egs/lexicon/local/measure_g2p.sh --nj "$nj" --cmd "$train_cmd" --languages "$languages" \
    --leave-out "$leave_out" --sizes "$sizes" --seeds "$seeds" --score-set "$score_set" "$data" "$exp"
fi

if begin_stage 3 "the table and the plot"; then
  title="Rule-made lexicons, $score_set words"
  ((${#sources[@]} == 0)) || title="BABEL's lexicons, $score_set words"
  [[ -z $corpus ]] || title="WikiPron's lexicons, $score_set words"
  egs/lexicon/local/plot_g2p.py --languages "$languages" --title "$title" "$exp" "$(results_notes lexicon)" "$work_dir"
  log "The figures are in $work_dir/RESULTS.md."
fi
end_stage
