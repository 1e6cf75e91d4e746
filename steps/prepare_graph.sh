#!/usr/bin/env bash
# Stage 4 of the main job. Trains the letter and word models into <work-dir>/lm, and builds the decoding graph,
# <work-dir>/exp/graph. Several texts have equal weights here; steps/finish.sh tunes them.
# Usage: steps/prepare_graph.sh [options] <work-dir>
# shellcheck disable=SC2154  # utils/stage.sh sets the inputs.
set -euo pipefail

nj=   # jobs; by default one for each core, up to 8
cmd=  # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

once.py steps/prepare_lms.sh --cmd "$train_cmd" "${word_model[@]}" --parts "$parts" --lm "$lm" \
  --encoding "$encoding" --pieces "$pieces" "$sentences" "$lms"
once.py steps/make_graph.sh --cmd "$decode_cmd" "$lms/lang" "$graph"
