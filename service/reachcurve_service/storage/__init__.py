"""What the server keeps: a SQLite database beside folders of graphs and attributes."""
