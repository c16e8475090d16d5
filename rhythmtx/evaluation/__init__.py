"""Error rates, cross entropy, simulated performances and the reproduction of the paper."""
