#!/usr/bin/env bash
# Asks whether confidence would choose the round and the acoustic scale better than the main job's rules do.
# It ranks them on the demo's dev audio, and then prints their word error there.
# Usage: benchmarks/choices.sh [options] <demo-work-dir> <dir>
set -euo pipefail

scales="0.7 0.85 1.2 1.4"  # besides that of conf/decode.conf
nj=                        # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"
root=$CRIBLESS_ROOT demo=$1 dir=$2 systems=() rows=()

# decode <system> <model> <config>
decode() {
  once.py "$root/steps/decode.sh" --nj "$nj" --confidences true --decode-config "$3" \
    "$demo/exp/graph" "$demo/exp/$2" "$dir/feats" "$dir/$1"
  systems+=(--system "$1" "$dir/$1/ctm" "$demo/model")
  rows+=(--row "$1" dev "$demo/data/demo/dev/text" "$dir/$1/text")
}

once.py "$root/steps/make_features.sh" --nj "$nj" --like "$demo/model" "$demo/data/demo/dev" "$dir/feats"
for model in "$demo"/exp/{sst?,final}; do
  decode "${model##*/}" "${model##*/}" "$root/conf/decode.conf"
done
# A sharper network is surer whether or not it is right, so its scale in the posteriors is held as it was.
for scale in $scales; do
  {
    cat "$root/conf/decode.conf"
    echo "--acoustic-scale=$scale"
    python3 -c "print(f'--confidence-scale={0.6 / $scale}')"
  } >"$dir/$scale.conf"
  decode "scale-$scale" final "$dir/$scale.conf"
done
"$root/local/rank_systems.py" "${systems[@]}" "$dir/ranking.tsv"
"$root/local/write_results.py" --metrics WER "${rows[@]}" "$dir/results.tsv"
