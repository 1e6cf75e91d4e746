# shellcheck shell=bash
# For the scripts whose work and options are in Python. Sourcing it sets up the environment.
set -euo pipefail

if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 404)); then
  echo "${0##*/}: error: this is bash $BASH_VERSION, and 4.4 or later is needed. See docs/install.md." >&2
  exit 1
fi

# `./run.sh --help` needs only the standard library, so it answers before anything is installed.
if [[ ${0##*/} == run.sh && ${1:-} == --help && -d ${0%/*}/src/cribless ]]; then
  ! PYTHONPATH=${0%/*}/src python3 -P -m cribless.pipeline.shell run.sh --help 2>/dev/null || exit 0
fi
. "$(dirname "${BASH_SOURCE[0]}")/../path.sh"

# run_function <module:function> <words...>: the script becomes that function's command.
run_function() {
  local folder
  folder=$(cd "$(dirname "$0")" && pwd)
  exec python3 -P -m cribless.jobs.command "${folder#"$CRIBLESS_ROOT"/}/${0##*/}" "$@"
}

_pass_on_runners() {
  . "$CRIBLESS_ROOT/cmd.sh"
  export CRIBLESS_TRAIN_CMD=${train_cmd:-} CRIBLESS_FEATURE_CMD=${feature_cmd:-}
  export CRIBLESS_DECODE_CMD=${decode_cmd:-} CRIBLESS_CUDA_CMD=${cuda_cmd:-}
}

# run_stage <module:function> <words...>: the script runs that stage of the main job on a work directory.
run_stage() {
  _pass_on_runners
  exec python3 -P -m cribless.pipeline.shell "steps/${0##*/}" "$@"
}

# begin_run <words...>: reads the main job's options and opens its work directory, in one process that lasts
# through all the stages, so that libraries, encoder and graph are loaded once. It sets `work_dir`.
begin_run() {
  _pass_on_runners
  exec {_output}>&1
  coproc _RUN { exec python3 -P -m cribless.pipeline.shell run.sh "$@" 3<&0 4>&1 </dev/null >&"$_output"; }
  _run=$_RUN_PID
  # Bash closes its own ends as soon as the process has gone, so these are copies.
  { exec {_answers}<&"${_RUN[0]}" {_requests}>&"${_RUN[1]}"; } 2>/dev/null || _end_with_run
  eval "exec ${_RUN[1]:+${_RUN[1]}>&-}"
  trap '_stop_run 130' INT
  trap '_stop_run 143' TERM HUP
  trap '_stop_run $?' EXIT
  _answer work_dir && _answer _first_stage && _answer _last_stage
}

# stage <number> <title>: runs one of the seven stages, if --stage and --stop-stage include it.
stage() {
  echo "$1 $2" >&"$_requests"
  _answer _
}

# wanted <number>: succeeds if --stage and --stop-stage include that stage. It is for commands of your own.
# shellcheck disable=SC2154  # _answer sets these.
wanted() {
  ((_first_stage <= $1 && $1 <= _last_stage))
}

# Waits for what is left of the run, and closes the work directory.
end_run() {
  exec {_requests}>&-
  wait "$_run" || exit
  trap - INT TERM HUP EXIT
}

_answer() {
  IFS= read -r -d '' -u "$_answers" "$1" || _end_with_run
}

_end_with_run() {
  trap - EXIT
  wait "$_run" || exit
  exit 0
}

_stop_run() {
  trap - EXIT
  kill "$_run" 2>/dev/null || true
  wait "$_run" 2>/dev/null || true
  exit "$1"
}
