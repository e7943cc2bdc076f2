"""The stored graph: memory-mapped CSR adjacency in both directions, and its ids."""
