#!/usr/bin/env bash
# Installs what the tests need, and runs them. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
utils/install.sh crowd lexicon seq2seq transfer wild test
. ./path.sh
exec python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder "$@"
