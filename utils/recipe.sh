# shellcheck shell=bash
# What the recipes in egs share. Source it after parse_options.sh.
# shellcheck disable=SC2154  # stage, stop_stage, cmd and work_dir are the recipe's options.

# Makes the paths in the named variables absolute, so that they hold after the recipe changes folder.
make_absolute() {
  local name
  for name; do
    [[ -z ${!name} || ${!name} == /* ]] || printf -v "$name" %s "$PWD/${!name}"
  done
}

# Succeeds if the absolute path $1 is $2, or lies below it. $1 need not exist yet.
is_within() {
  local path=$1
  while [[ ! -d $path ]]; do path=$(dirname "$path"); done
  path=$(cd "$path" && pwd -P)
  until [[ $path -ef $2 ]]; do
    [[ $path != / ]] || return 1
    path=$(dirname "$path")
  done
}

# Prints the folder `work` beside the recipes; or, if they lie in an installed package, in the current folder.
default_work_dir() {
  local root
  root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
  [[ -f $root/pyproject.toml || -f $root/.python ]] || root=$PWD
  echo "$root/work"
}

# Locks the folder $1, and makes a signal to this script end all its steps too.
work_in() {
  mkdir -p -- "$1" 2>/dev/null && [[ -w $1 ]] || die "cannot write in $1. Choose another folder."
  local was_used=false
  [[ ! -e $1/.lock ]] || was_used=true
  exec 9>>"$1/.lock"  # The lock lasts as long as any process of this run does.
  "$CRIBLESS_ROOT/utils/lock.py" --was-used "$was_used" 9 "$1"
  trap '"$CRIBLESS_ROOT/utils/stop_children.py"; exit 130' INT
  trap '"$CRIBLESS_ROOT/utils/stop_children.py"; exit 143' TERM HUP
}

# Runs a command so that a signal takes effect at once. Bash delays a trap until a foreground command has ended.
interruptible() {
  "$@" &
  wait $!
}

# Runs a step unless it is up to date: see utils/once.py.
once.py() {
  interruptible "$CRIBLESS_ROOT/utils/once.py" "$@"
}

# Moves to the recipes' root folder, and sets up the environment and the job runners.
enter_recipes() {
  export CRIBLESS_STARTED_IN=${CRIBLESS_STARTED_IN:-$PWD}
  cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit 1
  . ./path.sh
  . ./cmd.sh
  train_cmd=${cmd:-$train_cmd} decode_cmd=${cmd:-$decode_cmd} cuda_cmd=${cmd:-$cuda_cmd}
  feature_cmd=${cmd:-${feature_cmd:-$train_cmd}}
  local runner
  for runner in "$train_cmd" "$feature_cmd" "$decode_cmd" "$cuda_cmd"; do
    command -v "${runner%% *}" >/dev/null || die "cannot run '$runner'. Check --cmd and cmd.sh."
  done
}

# Checks the options that every recipe has, enters the recipes' folder, and locks the work directory.
start_recipe() {
  ((stage <= stop_stage)) || die "--stage $stage comes after --stop-stage $stop_stage. Lower the first."
  [[ $work_dir != *JOB* ]] || die "job runners replace JOB in paths, so choose a --work-dir without it."
  enter_recipes
  if [[ ${engine:-} == kaldi || -f ${universal:-}/final.mdl ]]; then local/check_kaldi.py; fi
  work_in "$work_dir"
  _running=
}

# Installs a recipe's extra dependencies, in a clone. A package gets them from pip, with the extra's name.
need_extra() {
  [[ -n ${CRIBLESS_PYTHON:-} ]] || "$CRIBLESS_ROOT/utils/install.sh" "$1"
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
