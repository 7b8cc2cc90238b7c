"""The Poisson channel between nodes that are misplaced or move, with a geometry for each trial."""
