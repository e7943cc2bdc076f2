"""The GPU backend, on CuPy, cuGraph and cuDF."""
