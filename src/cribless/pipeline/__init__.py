"""The jobs that users run, from their inputs to their output folders."""
