"""Research on corpora: error rates, entropies and the reproduction of the paper."""
