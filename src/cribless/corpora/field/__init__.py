"""Small public corpora, each made into a folder of speech and unrelated text such as a user would bring."""
