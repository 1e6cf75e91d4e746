"""Kaldi data directories, tables and scoring."""
