"""A stand-in for cuDF."""
