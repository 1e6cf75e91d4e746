"""Driving Kaldi's own programs, and the files that pass between them and this library."""
