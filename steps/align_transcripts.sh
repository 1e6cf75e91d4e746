#!/usr/bin/env bash
# Times the words and letters of your own transcripts, with a model that a recipe made. <audio> is as for
# steps/transcribe.sh. <transcripts> is a file or a folder: plain text named like its recording, ELAN, TextGrid,
# subtitles, a table and more. <out> gets text, ctm, ELAN, TextGrid and SRT files, report.html, and
# unaligned.tsv, which lists speech that has no text and text that has no speech.
# Usage: steps/align_transcripts.sh [options] <model> <audio> <transcripts> <out>
set -euo pipefail

tier=           # the tiers or the column with the speech, as in 'tx@*,other'; by default their names tell
encoding=       # of transcripts that are not Unicode; by default it is guessed
use_times=true  # if false, the transcripts' own times give only the order of the text
vad=true        # if false, a long recording keeps all its sound, and not only its speech
nj=             # jobs; by default one for each core, up to 8
device=         # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 4 "$@"
model=$1 audio=$2 transcripts=$3 out=$4
. "$(dirname "$0")/../utils/recordings.sh"
make_absolute transcripts

[[ -e $transcripts ]] || die "there is no $transcripts. Give the file or the folder that holds the transcripts."
[[ ! $out -ef $transcripts ]] || die "$out holds the transcripts. Choose another folder for the output."
[[ ! -e $out/.written.json || -e $out/unaligned.tsv || -d $scratch/stretches ]] ||
  die "$out holds a recogniser's transcripts, which would be replaced. Choose another folder for the output."
[[ ! -f $model/seq2seq.json ]] || die "$model is an encoder-decoder, which cannot align. Give a model from run.sh."
all_spoken=true
read_recordings

reading=(--tier="$tier" --encoding "$encoding" --use-times "$use_times")
[[ ! -f $audio || ! -f $transcripts ]] || reading+=(--paired true)
! is_within "$out" "$transcripts" || reading+=(--unread "$out")
interruptible "$root/local/prepare_alignment.py" "${reading[@]}" "$model" "$transcripts" "$scratch"/{data,stretches}
once.py "$root/steps/make_features.sh" --nj "$nj" --cmd "$cmd" --like "$model" "$scratch"/{stretches/data,feats}
once.py "$root/local/align_transcripts.py" --nj "$nj" "$model" "$scratch"/{data,stretches,feats} "$out"
log "The alignment is in $out. Open report.html there."
