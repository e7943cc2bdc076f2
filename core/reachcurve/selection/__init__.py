"""Influence maximization: choosing a seed set, and proving how good it is."""
