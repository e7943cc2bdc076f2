"""What an input may not exceed. Each lies far above real use; docs/input.md states them."""

EXPANSION_RATIO = 200  # unpacked bytes for each packed byte read so far
FREE_EXPANSION = 64 << 20  # up to here, any ratio is harmless
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 100_000
ROW_BYTES = 1 << 20
ADJACENCY_LINE_BYTES = 64 << 20  # one line lists all the neighbours of an account
ID_BYTES = 4096
NESTING = 100
DOCUMENT_BYTES = 1 << 30  # for the formats that are held in memory whole
DOT_BYTES = 4 << 20  # its parser is slow, and cannot be interrupted
ACCOUNT_COLUMNS = 500
SHEET_CELLS = 100_000_000
UNNAMED_ACCOUNTS = 10_000_000  # declared by a count, beyond those that the rows could name


def megabytes(size: int) -> str:
    return f"{size >> 20:,} MB"
