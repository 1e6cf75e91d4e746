# shellcheck shell=bash
# Source this to use the steps and tools. It builds the environment if that is missing or out of date.
# CRIBLESS_ENV moves the environment; PYTHON names the interpreter that builds it.

CRIBLESS_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")" && pwd)
export CRIBLESS_ROOT
_env=${CRIBLESS_ENV:-$CRIBLESS_ROOT/.venv}
"$CRIBLESS_ROOT/utils/install.sh" || return 1

case $PATH in
  "$_env/bin:$CRIBLESS_ROOT/utils:"*) ;;
  *) export PATH=$_env/bin:$CRIBLESS_ROOT/utils:$PATH ;;
esac
case ${PYTHONPATH:-} in
  "$CRIBLESS_ROOT/src"*) ;;
  *) export PYTHONPATH=$CRIBLESS_ROOT/src${PYTHONPATH:+:$PYTHONPATH} ;;
esac
export PYTHONUTF8=1
# Else glibc returns each large tensor to the system, and networks spend their time on page faults.
export MALLOC_MMAP_THRESHOLD_=268435456 MALLOC_TRIM_THRESHOLD_=536870912
