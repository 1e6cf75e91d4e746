"""Judging and tuning a recogniser with no transcripts (Ragni and Gales)."""
