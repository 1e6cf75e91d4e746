#!/usr/bin/env bash
# Installs the dependencies into a local environment, unless they are there already.
# Usage: utils/install.sh [extra...]    the extras of pyproject.toml, besides demo and g2p, which it always installs
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
noted=$(cat "$root/.environment" 2>/dev/null) || true  # By path.sh.
[[ -n $noted && -x $noted/bin/python ]] || noted=$root/.venv
[[ -z ${CONDA_PREFIX:-} || ! -x $CONDA_PREFIX/bin/cribless ]] || noted=$CONDA_PREFIX
env=${CRIBLESS_ENV:-$noted}
wanted=$(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum)
torch_index=${CRIBLESS_TORCH_INDEX:-https://download.pytorch.org/whl/cpu}
with_conda="Use conda instead: in $root, run 'conda env create -f environment.yml' and 'conda activate cribless'."

fail() {
  echo "install.sh: error: $*" >&2
  exit 1
}

check_platform() {
  local system
  system="$(uname -s) on $(uname -m)"
  case $system in
    "Linux on x86_64") ;;
    MINGW* | MSYS* | CYGWIN*) fail "on Windows, cribless runs in WSL. Run 'wsl --install', and see docs/install.md." ;;
    # Where OpenFst is installed, pip can compile pynini.
    *) command -v fstinfo >/dev/null || fail "pip has no pynini for $system. $with_conda" ;;
  esac
  ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) ||
    fail "this is bash $BASH_VERSION, and 4.4 or later is needed. $with_conda"
}

has_wheels() {
  "$1" -I -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))' 2>/dev/null
}

create() {
  local python
  [[ -z ${PYTHON:-} ]] || has_wheels "$PYTHON" ||
    fail "PYTHON is $PYTHON, and the dependencies need a Python from 3.11 to 3.14. Set it to the path of one."
  for python in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11; do
    if has_wheels "$python"; then
      "$python" -P -m venv "$env" || fail "$python cannot make an environment. On Debian, install python3-venv."
      return
    fi
  done
  fail "the dependencies need a Python from 3.11 to 3.14. Install one, or set PYTHON to its path. Or: $with_conda"
}

# Succeeds if PyTorch is yet to be installed, no GPU could use its CUDA build, and the small build is in reach.
wants_small_torch() {
  [[ $torch_index != none && $(uname -s) == Linux && ! -e /dev/nvidiactl ]] || return 1
  ! nvidia-smi -L >/dev/null 2>&1 || return 1
  [[ $(ask_index) == answers ]]
}

# Prints "answers" if the index does within three seconds, and there is no PyTorch yet.
ask_index() {
  "$env/bin/python" -P - "$torch_index/torch/" 2>/dev/null <<'PYTHON'
import importlib.util, os, sys, threading, urllib.request

if importlib.util.find_spec("torch"):
    sys.exit(1)
threading.Timer(3, os._exit, [1]).start()  # A socket's timeout does not cover looking up the name.
try:
    urllib.request.urlopen(sys.argv[1])
    print("answers", flush=True)
finally:
    os._exit(0)
PYTHON
}

stamps=() extras=
for extra in "" "$@"; do
  stamp=$env/.installed${extra:+-$extra}
  [[ -x $env/bin/python && -f $stamp && $(<"$stamp") == "$wanted" ]] && continue
  stamps+=("$stamp") extras+=${extra:+${extras:+,}$extra}
done
((${#stamps[@]})) || exit 0

pip=("$env/bin/python" -P -m pip install --no-compile)
if [[ ! -d $env/conda-meta ]]; then  # Else conda has chosen PyTorch and pynini.
  check_platform
  pip+=(-c "$root/constraints.txt")
fi
"$env/bin/python" -P -m pip --version &>/dev/null || create
echo "Installing the dependencies${extras:+ ($extras)} into $env; the log is install.log there." >&2
: >"$env/install.log"
if wants_small_torch; then
  echo "There is no NVIDIA GPU, so PyTorch comes in its small build." >&2
  "${pip[@]}" --no-deps --index-url "$torch_index" torch >>"$env/install.log" 2>&1 ||
    echo "That failed, so it comes in its usual one." >&2
fi
if ! "${pip[@]}" -e "${root}[demo,g2p${extras:+,$extras}]" >>"$env/install.log" 2>&1; then
  tail -n 5 "$env/install.log" >&2
  fail "pip failed. Check the network and $env/install.log, and run the command again."
fi
# pip would compile on one core. Like pip, pass over files that are not meant for this Python.
# Of transformers' hundreds of models, the rest are compiled only if they are used.
unused='/tests/|/transformers/models/(?!auto|hubert|wav2vec2|whisper)[^/]+/'
"$env/bin/python" -P -m compileall -qq -j 0 -x "$unused" "$env"/lib/python3*/site-packages "$root/src" \
  >>"$env/install.log" 2>&1 || true
for stamp in "${stamps[@]}"; do
  echo "$wanted" >"$stamp"
done
