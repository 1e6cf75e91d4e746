"""Graphs, supervisions and the search."""
