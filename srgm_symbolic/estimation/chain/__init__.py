"""Estimation for fault-by-fault models, whose corrections form a Markov chain."""
