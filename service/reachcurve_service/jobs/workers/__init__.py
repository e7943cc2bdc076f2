"""The child processes that compute, and what the server tells them."""
