"""Reading text files and documents, and normalising their words."""
