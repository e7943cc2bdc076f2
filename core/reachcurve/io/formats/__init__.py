"""Readers of users' files, each yielding batches of rows."""
