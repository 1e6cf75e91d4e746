#!/usr/bin/env bash
# Builds a speech recogniser from recordings and unrelated text, with no transcripts.
# Usage: ./run.sh                                         the Czech demo
#        ./run.sh --audio DIR --text FILE --work-dir W    your own language
#        ./run.sh --help                                  every option
# It leaves W/model, and in W/out the transcripts and report.html.
#
# Each stage is a function in cribless/pipeline/stages.py, and a step in steps/. A command of your own can go
# between any two, as in:  if wanted 5; then my_tool "$work_dir/exp/decipher/text"; fi
. "$(dirname "$0")/utils/python.sh"

begin_run "$@"
stage 1 "data"                                     # recordings and text -> data/train, data/text
stage 2 "features"                                 # -> feats/train
stage 3 "universal phones"                         # -> exp/universal/decode_train
stage 4 "language models, and the decoding graph"  # the text -> lm, exp/graph
stage 5 "decipherment"                             # phones and models -> exp/decipher, exp/seed
stage 6 "self-training"                            # the seed's labels -> exp/sst1, exp/sst2, ... exp/final
stage 7 "transcripts"                              # -> model, out
end_run
