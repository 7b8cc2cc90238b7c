"""Versions of the package and of the model."""

__version__ = "0.1.0"

# Raise this with any change that alters the counts a seed gives (physics, rules, batch sizes,
# the order of draws), so that a campaign store never mixes old batches with new ones.
MODEL_VERSION = 1
