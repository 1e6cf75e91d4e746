# shellcheck shell=bash
# What every run.sh shares. Source it after parse_options.sh.
# shellcheck disable=SC2154  # stage, stop_stage, cmd and work_dir are the recipe's options.

log() {
  echo "$(date +%H:%M:%S) ${0##*/}: $*" >&2
}

# Makes the paths in the named variables absolute, so that they hold after the recipe changes folder.
make_absolute() {
  local name
  for name; do
    [[ -z ${!name} || ${!name} == /* ]] || printf -v "$name" %s "$PWD/${!name}"
  done
}

# Moves to the repository's root, sets up the environment and the job runners, and locks the work directory.
start_recipe() {
  ((stage <= stop_stage)) || die "--stage $stage comes after --stop-stage $stop_stage. Lower the first."
  [[ $work_dir != *JOB* ]] || die "job runners replace JOB in paths, so choose a --work-dir without it."
  cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit 1
  . ./path.sh
  . ./cmd.sh
  train_cmd=${cmd:-$train_cmd} decode_cmd=${cmd:-$decode_cmd} cuda_cmd=${cmd:-$cuda_cmd}
  local runner
  for runner in "$train_cmd" "$decode_cmd" "$cuda_cmd"; do
    command -v "${runner%% *}" >/dev/null || die "cannot run '$runner'. Check --cmd and cmd.sh."
  done
  mkdir -p "$work_dir" 2>/dev/null && [[ -w $work_dir ]] || die "cannot write in $work_dir. Choose another --work-dir."
  exec 9>>"$work_dir/.lock"  # The lock lasts as long as any process of this run does.
  "$CRIBLESS_ROOT/utils/lock.py" 9 "$work_dir"
  _running=
}

end_stage() {
  [[ -z $_running ]] || log "Stage $_running took $((SECONDS - _began)) s"
  _running=
}

# Succeeds, and announces the stage, if stage $1 is among those asked for.
begin_stage() {
  end_stage
  ((stage <= $1 && $1 <= stop_stage)) || return 1
  _running=$1 _began=$SECONDS
  log "Stage $1: $2"
}
