#!/usr/bin/env bash
# Installs the dependencies into a local environment, unless they are there already.
# Usage: utils/install.sh [extra...]    the extras of pyproject.toml: crowd, lexicon, seq2seq, wild, speed, test, lint
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
noted=$(cat "$root/.environment" 2>/dev/null) || true  # By path.sh.
[[ -n $noted && -x $noted/bin/python ]] || noted=$root/.venv
env=${CRIBLESS_ENV:-$noted}
wanted=$(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)

fail() {
  echo "install.sh: error: $*" >&2
  exit 1
}

create() {
  local python
  for python in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      "$python" -m venv "$env" || fail "$python cannot make an environment. On Debian, install python3-venv."
      return
    fi
  done
  fail "Python 3.11 or later is needed. Install it, or set PYTHON to its path."
}

stamps=() extras=
for extra in "" "$@"; do
  stamp=$env/.installed${extra:+-$extra}
  [[ -x $env/bin/python && -f $stamp && $(<"$stamp") == "$wanted" ]] && continue
  stamps+=("$stamp") extras+=${extra:+${extras:+,}$extra}
done
((${#stamps[@]})) || exit 0

echo "Installing the dependencies${extras:+ ($extras)} into $env; the log is install.log there." >&2
"$env/bin/python" -m pip --version &>/dev/null || create
if ! "$env/bin/python" -m pip install --no-compile -c "$root/constraints.txt" -e "$root${extras:+[$extras]}" \
  &>"$env/install.log"; then
  tail -n 5 "$env/install.log" >&2
  fail "pip failed. Check the network and $env/install.log, and run the command again."
fi
# pip would compile on one core. Like pip, pass over files that are not meant for this Python.
"$env/bin/python" -m compileall -qq -j 0 -x '/tests/' "$env/lib" &>>"$env/install.log" || true
for stamp in "${stamps[@]}"; do
  echo "$wanted" >"$stamp"
done
