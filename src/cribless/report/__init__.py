"""What a run hands to its user: transcripts and tables."""
