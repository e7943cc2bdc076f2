"""Turns a stream of rows into a stored graph, in bounded memory."""
