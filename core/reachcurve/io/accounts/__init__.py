"""Tables with a row for each account: lists, attributes, and the account table."""
