"""Noisy-channel decipherment (Klejch, Wallington and Bell, section 2.2)."""
