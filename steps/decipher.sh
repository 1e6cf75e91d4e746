#!/usr/bin/env bash
# Deciphers symbols into words, given unrelated text (Deciphering Speech, section 2.2).
# <phones> is a Kaldi text file of any symbols at all, in which "sil" marks a pause.
# Writes the words to <dir>/text, and what it learned to <dir>/channel.json.
# Usage: steps/decipher.sh [options] <phones> <text> <dir>
set -euo pipefail

word_counts=       # lines of "word count", which widen the vocabulary
encoding=          # of the files that are not UTF-8; by default it is guessed
lm=                # an ARPA model of words, in place of the text's trigram
pieces=0           # if not 0, a 4-gram of at most so many word pieces takes the trigram's place
lm_dir=            # what steps/prepare_lms.sh has already made of the text
control_for=       # an earlier <dir>: write only control.json, which compares it with the phones backwards
start=             # from local/make_start.py: a channel to begin from too, which the phones may overrule
quick=false        # if that start soon proves good, it trains briefly, with narrow beams
groups=            # digraphs become units where the likelihood gains; by default true, but false with --lm-dir
lattice_beam=0.0   # if not 0, <dir> gets lattices for steps/train.sh, with the arcs whose posterior exceeds exp(-beam)
nj=                # jobs of restarts, and then threads; by default one for each core, up to 8
cmd=run.py
TEXT_OPTIONS=true
TOOL_OPTIONS=cribless.decipher.options.Schedule
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../utils/step.sh"
phones=$1 text=$2 dir=$3

[[ ! $dir/text -ef $text && ! $dir/text -ef $phones ]] ||
  die "the result would overwrite $dir/text, which is an input. Choose another output folder."
"$CRIBLESS_ROOT/local/check_phones.py" "$phones"
if [[ -z $lm_dir ]]; then
  lm_dir=$dir/lm groups=${groups:-true}
  once.py "$CRIBLESS_ROOT/local/prepare_text.py" --word-counts "$word_counts" --encoding "$encoding" \
    --pieces "$pieces" "${text_flags[@]}" "$text" "$dir/normalised"
  once.py "$CRIBLESS_ROOT/steps/prepare_lms.sh" --cmd "$cmd" --lm "$lm" --encoding "$encoding" --pieces "$pieces" \
    --word-counts "${word_counts:+$dir/normalised/word_counts}" "$dir/normalised/text" "$lm_dir"
fi
# shellcheck disable=SC2154  # restarts is among the tool's options.
jobs=$(((restarts + 15) / 16))  # Sixteen starts cost little more than one.
jobs=$((jobs < nj ? jobs : nj))
tool=("${job_env[@]}" OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/decipher.py" --nj "$jobs" --threads "$nj"
  "${tool_flags[@]}" --control-for "$control_for" --start "$start" --quick "$quick" --groups "${groups:-false}"
  --lattice-beam "$lattice_beam")
part=whole
if ((jobs > 1)); then
  $cmd JOB=1:"$jobs" "$dir/log/restart.JOB.log" "${tool[@]}" --job JOB restart "$phones" "$lm_dir" "$dir"
  part=finish
fi
$cmd --num-threads "$nj" "$dir/log/decipher.log" "${tool[@]}" "$part" "$phones" "$lm_dir" "$dir"
rm -- "$dir"/restarts.[0-9]*
