"""Results as people read them: sentences, tables, rows and progress bars."""
