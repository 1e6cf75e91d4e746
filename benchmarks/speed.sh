#!/usr/bin/env bash
# Times today's code beside the release and beside other programs, and prints the table of docs/speed.md.
# <language> is a language's folder from egs/field. It takes about 40 minutes on two cores; run nothing else meanwhile.
# The same command again goes on after the last part that finished.
# Usage: benchmarks/speed.sh [options] <language> <dir>
set -euo pipefail

release=c60a6b5  # the commit to compare with
part=()          # run only this part of benchmarks/speed.py; may be repeated
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../path.sh"
"$CRIBLESS_ROOT/utils/install.sh" test speed
mkdir -p -- "$2"
opengrm=$(cd -- "$2" && pwd)/opengrm

# Without OpenGrm and without conda, speed.py says what to install if a part needs it.
program=$(type -P baumwelchtrain) || program=$opengrm/bin/baumwelchtrain
manager=$(type -P micromamba mamba conda | head -n 1) || true
if [[ ! -x $program && -n $manager ]]; then
  "$manager" create -q -y -p "$opengrm" --override-channels -c conda-forge baumwelch >&2
fi
exec "$CRIBLESS_ROOT/benchmarks/speed.py" --release "$release" --baumwelchtrain "$program" "${part[@]/#/--part=}" "$@"
