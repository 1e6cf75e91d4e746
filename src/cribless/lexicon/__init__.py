"""Pronunciations: lexicon files, G2P, the choice of words to ask for, and sounds for letters."""
