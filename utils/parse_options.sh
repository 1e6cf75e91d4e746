# shellcheck shell=bash
# Source this below a script's defaults. "--foo-bar value" sets foo_bar; what follows the options stays in $@.
# The options are the lower-case variables that the script sets above this line, and --help prints that part
# of it. A value must be of its default's kind: true or false, a whole number, or a number.
# An option whose default is () may be given several times. --config FILE is read first, so that flags win.

_script=${0##*/}

log() {
  echo "$(date +%H:%M:%S) $_script: $*" >&2
}

die() {
  echo "$_script: error: $*" >&2
  exit 1
}

((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) ||
  die "this is bash $BASH_VERSION, and 4.4 or later is needed. The conda environment has one: see docs/install.md."

_preamble() {
  sed -n '2,/utils\/parse_options.sh/p' "$0" | sed '$d'
  echo "allow_commands=false  # if true, the commands in a wav.scp are run"
}

usage() {
  _preamble | sed -nE -e '/^# shellcheck/d' -e 's/^# ?//p' -e 's/^$//p' \
    -e '/^[a-z_]+=/{' -e ':dash' -e 's/^([a-z-]*)_/\1-/' -e 't dash' -e 's/=\(\)/=  /' -e 's/^([a-z-]+)=/  --\1 /p' -e '}' | cat -s
}

# Stops unless exactly $1 arguments follow.
expect_arguments() {
  (($# - 1 == $1)) || die "expected $1 arguments after the options, and got $(($# - 1)). See --help."
}

# Stops unless option $1 exists. $2 is how the user wrote it.
_check_name() {
  [[ $1 =~ ^[a-z_]+$ && $_defaults == *$'\n'"$1="* ]] || die "$2 is not an option. See --help."
}

_check_value() {
  local default=${_defaults#*$'\n'"$1="} flag=--${1//_/-} value=${!1:-}
  default=${default%%[[:space:]]*}
  if [[ $1 == nj ]]; then
    [[ $value =~ ^([1-9][0-9]*)?$ ]] || die "$flag takes a whole number of at least 1, not '$value'."
  elif [[ $1 == engine ]]; then
    [[ $value =~ ^(builtin|kaldi)$ || -z $value$default ]] || die "$flag takes builtin or kaldi, not '$value'."
  elif [[ $1 == device ]]; then
    [[ $value =~ ^(cpu|mps|cuda(:[0-9]+)?)?$ ]] || die "$flag takes cpu, cuda, cuda:N or mps, not '$value'."
    [[ -z ${device:-} ]] || export CRIBLESS_DEVICE=$device
  elif [[ $default == true || $default == false ]]; then
    [[ $value == true || $value == false ]] || die "$flag takes true or false, not '$value'."
  elif [[ $default =~ ^[0-9]+$ ]]; then
    [[ $value =~ ^(0|[1-9][0-9]*)$ ]] || die "$flag takes a whole number, not '$value'."
    ((value > 0 || default == 0)) || [[ $1 == *stage || $1 == min_steps ]] || die "$flag must be at least 1."
  elif [[ $default =~ ^[0-9]*\.[0-9]+$ ]]; then
    [[ $value =~ ^[0-9]*\.?[0-9]+(e-?[0-9]+)?$ ]] || die "$flag takes a number, not '$value'."
  fi
}

_defaults=$'\n'$(_preamble)
allow_commands=${CRIBLESS_ALLOW_COMMANDS:-false}  # Every script has this option, and passes it on to all that it starts.
_flags=()
while [[ ${1:-} == --?* || ${1:-} == -h ]]; do
  [[ $1 == --help || $1 == -h ]] && usage && exit 0
  [[ $1 == *=* ]] && set -- "${1%%=*}" "${1#*=}" "${@:2}"
  _name=${1#--}
  _name=${_name//-/_}
  [[ $_name == config ]] || _check_name "$_name" "$1"
  (($# > 1)) || die "$1 needs a value. See --help."
  if [[ $_name == config ]]; then
    config=$2
  else
    _flags+=("$_name" "$2")
  fi
  shift 2
done
[[ ${1:-} == -- ]] && shift

if [[ -n ${config:-} ]]; then
  [[ -f $config ]] || die "there is no file $config. Check the path after --config."
  _read=(cat)
  case $(od -An -N2 -tx1 <"$config" | tr -d ' ') in
    fffe | feff) _read=(iconv -f UTF-16 -t UTF-8) ;;
  esac
  _settings=$("${_read[@]}" <"$config" | LC_ALL=C sed $'1s/^\xef\xbb\xbf//; s/\r$//' | LC_ALL=C tr '\r' '\n')
  _line=0
  while read -r _setting; do
    _line=$((_line + 1))
    [[ -z $_setting || $_setting == "#"* ]] && continue
    [[ $_setting =~ ^([a-z_]+)=([^[:space:]]|$|[[:space:]]+#) ]] || die "$config, line $_line: write name=value."
    _check_name "${BASH_REMATCH[1]}" "$config, line $_line: ${BASH_REMATCH[1]}"
  done <<<"$_settings"
  eval "$_settings" || die "$config is not valid shell. Put quotes around values with spaces."
fi
_begun=
for ((_i = 0; _i < ${#_flags[@]}; _i += 2)); do
  _name=${_flags[_i]}
  if [[ $_defaults == *$'\n'"$_name=()"* ]]; then
    [[ $_begun == *" $_name "* ]] || eval "$_name=()"
    _begun+=" $_name "
    [[ -z ${_flags[_i + 1]} ]] || eval "$_name+=(\"\${_flags[_i + 1]}\")"
  else
    printf -v "$_name" %s "${_flags[_i + 1]}"
  fi
done
while read -r _name; do
  _check_value "$_name"
done < <(sed -nE 's/^([a-z_]+)=.*/\1/p' <<<"$_defaults")

export CRIBLESS_ALLOW_COMMANDS=$allow_commands

if [[ $_defaults == *$'\n'nj=* && -z $nj ]]; then
  # Each job holds an encoder or a graph, so memory, not cores, is the limit on a large machine.
  nj=$(env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  nj=$((nj < 8 ? nj : 8))
fi

# For a step that cannot know how many parts it has: each part that utils/once.py runs then shows its own progress.
report_progress_in_parts() {
  [[ -z ${CRIBLESS_PROGRESS:-} ]] || : >"$CRIBLESS_PROGRESS/in_parts"
  unset CRIBLESS_PROGRESS
}
