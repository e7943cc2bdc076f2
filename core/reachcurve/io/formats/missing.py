"""How R, SQL, pandas and spreadsheets write an empty cell, in lower case."""

MISSING_MARKS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "nil", "\\n"})
