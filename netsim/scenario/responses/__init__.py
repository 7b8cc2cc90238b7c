"""A pulse that the user supplies, as numbers, as a lab file or as a function."""
