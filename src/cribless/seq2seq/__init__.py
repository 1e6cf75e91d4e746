"""An attention encoder-decoder that learns from unpaired text too (Wiesner's thesis, chapter 6)."""
