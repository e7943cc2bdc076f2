"""A result for people to read: sentences, tables and plots."""
