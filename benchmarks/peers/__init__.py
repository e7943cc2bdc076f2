"""Time to quality, beside other influence-maximisation tools: `python -m benchmarks.peers`."""
