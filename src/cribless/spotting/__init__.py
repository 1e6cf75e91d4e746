"""Finding words and phrases in what was transcribed."""
