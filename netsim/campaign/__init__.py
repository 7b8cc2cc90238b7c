"""This package runs the points of a study: their batches, stopping rule, workers and store."""
