"""Error probabilities worked out, and not simulated: tails, one link, and the propositions."""
