"""The default backend: threads on this machine."""
