"""The diffusion models and their samples: live-arc graphs, RR sets and cascades."""
