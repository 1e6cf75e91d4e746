"""The network, its LF-MMI training, and stored models."""
