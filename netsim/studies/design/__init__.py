"""The network designer searches over thresholds, molecules and positions."""
