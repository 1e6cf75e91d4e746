#!/usr/bin/env bash
# Stage 7 of the main job. Gathers the final model and its graph into <work-dir>/model, and writes the training
# speech's transcripts and the report to <work-dir>/out.
# Usage: steps/finish.sh [options] <work-dir>
set -euo pipefail

nj=   # jobs; by default one for each core, up to 8
cmd=  # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

if $has_late; then with_late_corrections; fi
words_lm=$lms/word
if [[ -n $parts ]]; then
  # Only now is there a model whose confidence can judge the texts' weights.
  steps/tune_lm.sh --nj "$nj" --cmd "$decode_cmd" "${word_model[@]}" "$graph" "$final" "$speech" "$parts"/* \
    "$work_dir/lm_tuned"
  words_lm=$work_dir/lm_tuned/word graph=$exp/graph_tuned
  once.py steps/make_graph.sh --cmd "$decode_cmd" "$work_dir/lm_tuned/lang" "$graph"
fi
start_early once.py local/export_model.py --training "$exp/training" conf/decode.conf "$graph" "$final" "$work_dir/model"

decode conf/decode.conf "$final" "$speech" --alternatives true
timed_words=$final/decode_train
if [[ -n $merged ]]; then
  # A corrected utterance keeps the person's words, which get their times by forced alignment.
  once.py local/align_corrections.py "$merged/corrected" "$final" "$speech" "$timed_words" "$exp/aligned"
  timed_words=$exp/aligned
fi
make_sounds "$nj"
finish_early
once.py local/write_transcripts.py --sounds "$exp/sounds" --model "$work_dir/model" --text "$data/text" \
  --corrections "$corrections" --merged "$merged" --trained-on true --lm "$words_lm" \
  --alternatives "$final/decode_train" "$corpus/train" "$timed_words" "$work_dir/out"
