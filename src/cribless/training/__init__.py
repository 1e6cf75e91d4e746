"""The job of steps/train.sh: its options, and the choice of objective, start and data."""
