"""Research on corpora: training, error rates, entropies and the reproduction of the paper."""
