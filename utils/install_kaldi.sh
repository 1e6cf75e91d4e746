#!/usr/bin/env bash
# Installs conda-forge's build of Kaldi with micromamba, mamba or conda, unless it is there already.
# Usage: utils/install_kaldi.sh [options]
set -euo pipefail

cuda=false  # true installs the build for NVIDIA GPUs, which downloads 2 GB of CUDA libraries
prefix=     # where to put it; path.sh finds the default, ~/.local/share/cribless/kaldi, and any other by KALDI_ROOT
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 0 "$@"

usual=${XDG_DATA_HOME:-$HOME/.local/share}/cribless/kaldi
prefix=${prefix:-$usual}
prefix=${prefix%/}
[[ $prefix == /* ]] || prefix=$PWD/$prefix
build=cpu
if $cuda; then
  build=cuda
  # A cluster's login node has no driver, and without one the solver refuses every CUDA build.
  nvidia-smi -L >/dev/null 2>&1 || export CONDA_OVERRIDE_CUDA=${CONDA_OVERRIDE_CUDA:-12.9}
fi

install() {
  local manager log=$prefix.log action=create
  manager=$(type -P micromamba mamba conda "${MAMBA_EXE:-}" "${CONDA_EXE:-}" | head -n 1) || true
  [[ -n $manager ]] ||
    die "this needs micromamba, mamba or conda, and none is on PATH. Install one, or set KALDI_ROOT to a compiled Kaldi."
  # Creating an environment can empty its folder, and installing into the user's own would change it.
  [[ ! -e $prefix || -f $prefix.begun || -f $prefix/.complete || ( -d $prefix && -z $(ls -A "$prefix") ) ]] ||
    die "$prefix exists, and this script did not make it. Give --prefix a new folder."
  { mkdir -p "$(dirname "$prefix")" && : >"$prefix.begun"; } 2>/dev/null ||
    die "cannot write beside $prefix. Give --prefix a folder of your own."
  if [[ -f $prefix/.complete ]]; then
    action=install  # If the other build cannot be had, this one stays.
  else
    rm -rf "$prefix"  # What a killed run left.
  fi
  echo "Installing Kaldi's $build build into $prefix; the log is $log." >&2
  if ! "$manager" "$action" -y -p "$prefix" --override-channels -c conda-forge "kaldi=5.5.*=$build*" >"$log" 2>&1; then
    tail -n 5 "$log" >&2
    die "${manager##*/} failed. Check the network and $log, and run the command again."
  fi
  "$prefix/bin/lattice-copy" --help >>"$log" 2>&1 || die "Kaldi's programs do not start here. See $log."
  echo "$build" >"$prefix/.complete"
  rm "$prefix.begun"
}

[[ $(cat "$prefix/.complete" 2>/dev/null) == "$build" ]] || install
echo "Kaldi is in $prefix."
if [[ $prefix != "${KALDI_ROOT:-$usual}" ]]; then
  printf 'To use it, run: export KALDI_ROOT=%q\n' "$prefix"
fi
