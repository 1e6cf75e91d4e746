#!/usr/bin/env bash
# Stage 4 of the main job. Trains the letter and word models into <work-dir>/lm, and builds the decoding graph,
# <work-dir>/exp/graph. Several texts have equal weights here; steps/finish.sh tunes them.
# Usage: steps/prepare_graph.sh [options] <work-dir>
set -euo pipefail

nj=   # jobs; by default one for each core, up to 8
cmd=  # the job runner; by default, those in cmd.sh
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

make_graph --letter-models true
