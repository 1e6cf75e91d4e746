#!/usr/bin/env bash
# Interpolates language models into <dir>/lm.arpa.gz, and writes their weights to <dir>/mixture.json.
# A source is a text, a folder of texts, or an ARPA model of words. By default the weights are equal.
# Usage: steps/mix_lms.sh [options] <source>... <dir>
set -euo pipefail

dev=          # text like the speech: the weights come from EM on it
hypotheses=   # or from EM on this Kaldi text file, such as a run's out/text
lattices=     # or from confidence, in this folder of steps/decode.sh --word-lattices true
calibration=  # the folder of a map from posterior to confidence; by default the shipped one
order=3       # of the texts' models
word_counts=  # lines of "word count", which widen each text's vocabulary
more=         # normalised sentences, which join each text
max_vocabulary=0  # as for steps/train_lm.sh, of each text
max_ngrams=0      # of the texts together
encoding=     # of files that are not UTF-8
. "$(dirname "$0")/../utils/parse_options.sh"
(($# > 1)) || die "give the sources, and then the output folder. See --help."
. "$(dirname "$0")/../path.sh"

OMP_NUM_THREADS=1 "$CRIBLESS_ROOT/local/mix_lms.py" --dev "$dev" --hypotheses "$hypotheses" --lattices "$lattices" \
  --calibration "$calibration" --order "$order" --max-vocabulary "$max_vocabulary" --max-ngrams "$max_ngrams" \
  --word-counts "$word_counts" --more "$more" --encoding "$encoding" -- "$@"
