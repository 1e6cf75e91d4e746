"""The library behind the cribless recipes.

The scripts and the stored formats are the supported interface. These modules are internal to them.
"""
