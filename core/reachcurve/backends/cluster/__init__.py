"""The Dask backend: workers split a study's samples, and only small results travel."""
