"""Hidden Markov model inference: arrays in, arrays out, no music."""
