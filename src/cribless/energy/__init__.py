"""LF-MMI's denominator as an energy on untranscribed speech (Wiesner's thesis, chapter 7)."""
