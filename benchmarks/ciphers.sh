#!/usr/bin/env bash
# Runs cipher.py in several languages, each with a game's translated dialogue as its text.
# Usage: benchmarks/ciphers.sh [options] <dir>
set -euo pipefail

languages="cs de es fi hu"
words=20000       # of the text that decipherment gets; with 0, it gets all
seed=0
decipher_config=  # more options of steps/decipher.sh
deb_dir=          # a folder with the Debian packages, in place of downloading them
nj=               # jobs; by default one for each core, up to 8
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 1 "$@"
. "$(dirname "$0")/../path.sh"
here=$CRIBLESS_ROOT/benchmarks

for language in $languages; do
  "$here/cipher_text.py" --deb-dir "$deb_dir" "$language" "$1/$language.txt"
  "$here/cipher.py" --words "$words" --seed "$seed" --config "$decipher_config" --nj "$nj" \
    "$1/$language.txt" "$1/$language" | sed "s/^/$language: /"
done
