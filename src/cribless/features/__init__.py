"""Acoustic front ends and their cache."""
