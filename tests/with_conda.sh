#!/usr/bin/env bash
# Builds environment.yml with micromamba, runs the tiny main job in it, and solves it for ARM Linux.
# Usage: tests/with_conda.sh
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v micromamba >/dev/null; then
  echo "with_conda.sh: skipped, since micromamba is not installed." >&2
  exit 0
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# In a copy, since a clone remembers the environment that it last used.
mkdir "$scratch/clone"
git ls-files -z | tar --null -T - -cf - | tar -xf - -C "$scratch/clone"
cd "$scratch/clone"
export CRIBLESS_CACHE=$scratch/cache PYTEST_DEBUG_TEMPROOT=$scratch
quietly() { "$@" >"$scratch/log" 2>&1 || { tail -n 30 "$scratch/log" >&2 && return 1; }; }

# A mirror of conda-forge may hold only a part of it. One that has no bash for ARM can say nothing of our file.
on_arm=(env CONDA_OVERRIDE_GLIBC=2.28 micromamba create --dry-run --platform linux-aarch64 -y -p "$scratch/arm")
if "${on_arm[@]}" -c conda-forge bash >/dev/null 2>&1; then
  quietly "${on_arm[@]}" -f environment.yml
else
  echo "with_conda.sh: skipped solving for linux-aarch64, since this conda-forge has not even bash for it." >&2
fi

quietly env PIP_NO_COMPILE=1 micromamba create -y -p "$scratch/env" -f environment.yml
quietly "$scratch/env/bin/python" -m pip install pytest selenium
# Its Python is newer than the other tests' may be, and so is its PyAV.
env -u CRIBLESS_ENV -u CRIBLESS_PYTHON -u PYTHONPATH micromamba run -p "$scratch/env" \
  bash -c '. ./path.sh && python -m pytest -q -m "" tests/recipes/test_{conda,scripts}.py tests/audio/test_audio.py'
