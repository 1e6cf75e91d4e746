"""Reading recordings, detecting speech, cutting it into utterances and augmenting it."""
