# shellcheck shell=bash
# Source this to use the steps and tools. In a clone, it builds the environment if that is missing or out of
# date: CRIBLESS_ENV moves the environment, and PYTHON names the interpreter that builds it. An active conda
# environment with cribless in it is used instead. Recipes from an installed package use that package's interpreter.

CRIBLESS_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")" && pwd)
export CRIBLESS_ROOT
if [[ -z ${CRIBLESS_PYTHON:-} && -f $CRIBLESS_ROOT/.python ]]; then
  CRIBLESS_PYTHON=$(<"$CRIBLESS_ROOT/.python")
fi
if [[ -n ${CRIBLESS_PYTHON:-} ]]; then
  if [[ ! -x $CRIBLESS_PYTHON ]]; then
    echo "path.sh: error: $CRIBLESS_PYTHON is gone. Write the path of a Python with cribless in $CRIBLESS_ROOT/.python." >&2
    return 1
  fi
  export CRIBLESS_PYTHON
  _bin=$CRIBLESS_ROOT/utils/installed
else
  if [[ -z ${CRIBLESS_ENV:-} && -n ${CONDA_PREFIX:-} && -x $CONDA_PREFIX/bin/cribless ]]; then
    export CRIBLESS_ENV=$CONDA_PREFIX
  fi
  # Kaldi's queue.pl sources this file in a job that has lost the variable, so its value is kept in a file.
  _noted=$(cat "$CRIBLESS_ROOT/.environment" 2>/dev/null) || true
  if [[ -z ${CRIBLESS_ENV:-} && -x $_noted/bin/python && -n $_noted ]]; then export CRIBLESS_ENV=$_noted; fi
  "$CRIBLESS_ROOT/utils/install.sh" || return 1
  if [[ -n ${CRIBLESS_ENV:-} ]]; then
    CRIBLESS_ENV=$(cd "$CRIBLESS_ENV" && pwd)
    [[ $CRIBLESS_ENV == "$_noted" ]] || { echo "$CRIBLESS_ENV" >"$CRIBLESS_ROOT/.environment"; } 2>/dev/null || true
  fi
  _bin=${CRIBLESS_ENV:-$CRIBLESS_ROOT/.venv}/bin
  case ${PYTHONPATH:-} in
    "$CRIBLESS_ROOT/src"*) ;;
    *) export PYTHONPATH=$CRIBLESS_ROOT/src${PYTHONPATH:+:$PYTHONPATH} ;;
  esac
fi

case $PATH in
  "$_bin:$CRIBLESS_ROOT/utils:"*) ;;
  *) export PATH=$_bin:$CRIBLESS_ROOT/utils:$PATH ;;
esac

# Kaldi is optional. It comes last on PATH, so that a conda prefix shadows neither our Python nor the system's programs.
_kaldi=${XDG_DATA_HOME:-${HOME:-}/.local/share}/cribless/kaldi
if [[ -z ${KALDI_ROOT:-} && -f $_kaldi/.complete ]] && ! command -v lattice-copy >/dev/null; then
  export KALDI_ROOT=$_kaldi
fi
if [[ -d ${KALDI_ROOT:-} ]]; then
  KALDI_ROOT=$(cd "$KALDI_ROOT" && pwd)
  export KALDI_ROOT
  for _kaldi in "$KALDI_ROOT"/{bin,src/*bin,tools/openfst/bin}; do
    [[ ! -d $_kaldi || :$PATH: == *":$_kaldi:"* ]] || PATH=$PATH:$_kaldi
  done
fi

export PYTHONUTF8=1
# Else glibc returns each large tensor to the system, and networks spend their time on page faults.
export MALLOC_MMAP_THRESHOLD_=268435456 MALLOC_TRIM_THRESHOLD_=536870912
# Else threads spin while they wait for each other, and beside any other busy program they wait for long.
export OMP_WAIT_POLICY=${OMP_WAIT_POLICY:-PASSIVE} OPENBLAS_THREAD_TIMEOUT=${OPENBLAS_THREAD_TIMEOUT:-4}
