"""Transcripts as people read and correct them: ELAN, Praat and subtitles."""
