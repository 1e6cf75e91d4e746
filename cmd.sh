# shellcheck shell=bash
# How jobs are run. Any runner with Kaldi's conventions fits here, such as "queue.pl --mem 4G".
# A recipe's --cmd replaces all three.

export train_cmd=run.py   # features, language models and decipherment
export decode_cmd=run.py  # graphs and decoding
export cuda_cmd=run.py    # network training; on a cluster, add "--gpu 1"
