"""Running points: batches, stopping, workers and the store."""
