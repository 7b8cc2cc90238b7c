"""From errors to error rates: additive tallies, and the intervals that follow from them."""
