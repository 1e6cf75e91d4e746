#!/usr/bin/env bash
# Aligns one long recording of each language's test clips with its untimed text, in the cases that align_data.py
# describes, and scores the words' times by the clips. <corpus> is laid out as for egs/field, and <field> is that
# recipe's work directory, which has the models. Everything runs as one job. The table is <dir>/results.md.
# Usage: benchmarks/align.sh [options] <corpus> <field> <dir>
set -euo pipefail

languages="wol kin twi mlg yor amh mal fas"
cases="joined gaps tight"
set="test" # audio, the training speech, is for tuning
every=1    # one clip in so many is taken
repeats=1  # the clips are joined so many times over, for a longer recording
mfa=       # a conda environment with montreal-forced-aligner, which is trained and measured too
mfa_beam=100  # its default of 10 is for short clips. If no path is found, it tries again at four times this
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 3 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT corpus=$1 field=$2 dir=$3 rows=()
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
mkdir -p "$dir"
dir=$(cd "$dir" && pwd)

# measure <job> <command...>
measure() {
  "$root/benchmarks/measure.py" "$dir/costs.tsv" "$@"
}

# measure_mfa <job> <arguments...>
measure_mfa() {
  measure "$1" env -u PYTHONPATH PATH="$mfa/bin:$PATH" MFA_ROOT_DIR="$work/mfa/root" mfa "${@:2}" --num_jobs 1
}

for language in $languages; do
  work=$dir/$language model=$field/$language/main/model
  once.py "$root/benchmarks/align_data.py" --set "$set" --every "$every" --repeats "$repeats" \
    "$corpus/$language" "$work/cases"
  if [[ -n $mfa ]]; then
    given=$work/mfa/given
    once.py "$root/benchmarks/align_mfa_data.py" "$model" "$corpus/$language" "$work/cases" "$given"
    measure_mfa "$language mfa training" train "$given/train" "$given/letters.dict" "$work/mfa/model.zip"
  fi
  for case in $cases; do
    # The cache is the benchmark's own. So features count in the time, but for `gaps` after `joined`.
    measure "$language cribless $case" env CRIBLESS_CACHE="$work/cache" "$root/steps/align_transcripts.sh" --nj 1 \
      "$model" "$work/cases/$case"/{audio,text} "$work/cribless/$case"
    rows+=(--row "$language" cribless "$case")
    [[ -n $mfa ]] || continue
    measure_mfa "$language mfa $case" align "$given/$case" "$given/letters.dict" "$work/mfa/model.zip" \
      "$work/mfa/$case" --clean --beam "$mfa_beam" --retry_beam $((4 * mfa_beam)) ||
      echo "MFA has failed on $language $case." >&2
    rows+=(--row "$language" mfa "$case")
  done
done
"$root/benchmarks/align_table.py" "${rows[@]}" "$field" "$dir"
