"""What the user asks for: keys, units, limits, the graph that they describe, and files."""
