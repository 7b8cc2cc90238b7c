"""Small helpers that every part may use: array types, text files and HTML tables."""
