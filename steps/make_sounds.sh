#!/usr/bin/env bash
# Encodes the main job's utterances for its report, into <work-dir>/exp/sounds. It needs only stage 1, so it may run
# beside the later stages. Otherwise steps/finish.sh does it.
# Usage: steps/make_sounds.sh [options] <work-dir>
set -euo pipefail

nj=   # processes; by default one for each core, up to 8
cmd=  # unused: it runs on this machine
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../utils/stage.sh"

make_sounds "$nj"
