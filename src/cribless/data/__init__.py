"""Text, audio, Kaldi data directories and scoring."""
