#!/usr/bin/env bash
# Trains an attention encoder-decoder with joint CTC, on the letters of the transcripts in <feats>/text.
# Usage: steps/train_seq2seq.sh [options] <feats> <dir>
# shellcheck disable=SC2034  # train_job reads the options by name.
set -euo pipefail

augment=none         # or mmda, or psda: it learns from text too
text=                # that text, normalised by local/prepare_text.py
lexicon=             # the augmenting encoder reads these phones in place of letters
pretrain_steps=0     # on text alone. To stop after them, give --epochs 0
text_share=0.33      # of the later steps
text_noise=0.55      # the share of the text's input that is hidden or exchanged
batch_letters=1000   # of text in each step
init=                # a model of this step, with the same sizes, to go on from
tdnn=                # an acoustic model, whose size the encoder's TDNN has; by default, models/universal
keep_tdnn=false      # the TDNN starts from that model's weights too
blstms=1             # above the TDNN
cells=256            # of the decoder
epochs=              # of the speech; by default 60
ctc_weight=0.5       # attention has the rest
learning_rate=0.004  # at its peak
channel_mask=0.6     # the share of the feature dimensions hidden, anew for each utterance
time_mask=0.35       # likewise of the frames
batch_seconds=45.0   # of speech in each step
checkpoint_seconds=60.0  # between the states that the same command goes on from
seed=0
nj=                  # threads; by default one for each core, up to 8
device=              # cpu or cuda; by default, the best that the job has
cmd=run.py
. "$(dirname "$0")/../utils/parse_options.sh"
expect_arguments 2 "$@"
. "$(dirname "$0")/../utils/step.sh"

tdnn=${tdnn:-$CRIBLESS_ROOT/models/universal} epochs=${epochs:-60}
train_job "$2" "$CRIBLESS_ROOT/local/train_seq2seq.py" augment text lexicon pretrain_steps text_share text_noise \
  batch_letters init tdnn keep_tdnn blstms cells epochs ctc_weight learning_rate channel_mask \
  time_mask batch_seconds checkpoint_seconds seed -- "$@"
