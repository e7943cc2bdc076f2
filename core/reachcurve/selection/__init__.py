"""Choosing whom to approach: greedy, the baselines, the certificate and campaigns."""
