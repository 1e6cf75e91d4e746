# shellcheck shell=bash
# How jobs are run. Any runner with Kaldi's conventions fits here, such as "slurm.py --mem 4G".
# A recipe's --cmd replaces them all. See docs/cluster.md.

export train_cmd=run.py    # language models and decipherment
export feature_cmd=run.py  # features; on a cluster, an encoder gains from "--gpu 1"
export decode_cmd=run.py   # graphs and decoding
export cuda_cmd=run.py     # network training; on a cluster, add "--gpu 1"
