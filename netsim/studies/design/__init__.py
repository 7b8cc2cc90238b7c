"""The network designer: a search over thresholds, molecules and positions."""
