"""Timing a person's transcript, word by word and letter by letter."""
