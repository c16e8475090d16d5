"""The Markov models of Nakamura and Yoshii (2021), and MetMM3B."""
