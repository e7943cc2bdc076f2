"""Random streams, live arcs, condensed samples and reverse-reachable sets."""
