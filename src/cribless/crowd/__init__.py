"""Transcripts from listeners: collecting their answers, and merging them."""
