"""Scenarios: their keys, units and limits, the graph that they describe, and their files."""
