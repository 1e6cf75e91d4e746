#!/usr/bin/env bash
# Cuts recordings into short clips, and serves a page on which listeners write what they hear, until Ctrl-C.
# The same command goes on collecting. local/export_answers.py <dir> <table> writes the answers so far.
# Usage: steps/collect_answers.sh [options] <audio> <dir>
set -euo pipefail

listeners=10    # for each clip
seconds=1.25    # a clip's usual length
host=127.0.0.1  # 0.0.0.0 lets other machines in, with no password
port=           # by default 8000; 0 takes any that is free
vad=true        # if false, a recording keeps all its sound, and not only its speech
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/recipe.sh"
. "$(dirname "$0")/../path.sh"
audio=$1 dir=$2 tools=$CRIBLESS_ROOT/local
make_absolute audio dir

[[ -e $audio ]] || die "there is no folder $audio. Give the folder that holds the recordings."
! is_within "$dir" "$audio" || die "$dir is inside the audio folder. Choose a folder outside it."
work_in "$dir"
once.py "$tools/prepare_audio.py" --vad "$vad" "$audio" "$dir/data"
once.py "$tools/cut_clips.py" --seconds "$seconds" "$dir/data" "$dir/clips"
exec "$tools/serve_clips.py" --listeners "$listeners" --host "$host" --port "${port:-8000}" "$dir/clips" "$dir"
