"""Finding the value of a key at which the error rate reaches a target."""
