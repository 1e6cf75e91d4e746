"""Public corpora: one module for each layout."""
