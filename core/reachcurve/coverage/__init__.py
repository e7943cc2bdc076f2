"""Marginal gains, and upper bounds on them, over each kind of sample."""
