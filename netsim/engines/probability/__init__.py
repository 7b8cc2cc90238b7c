"""Error probabilities that are computed: Poisson tails, one link, and the paper's closed forms."""
