"""From users' files to a stored graph or a table of accounts; and generated graphs."""
