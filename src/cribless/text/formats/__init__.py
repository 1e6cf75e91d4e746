"""The readers of the formats that hold a language's text, and the choice of a tier or a column."""
