"""The Dask backend: shards stay on workers, and only live arcs and gains travel."""
