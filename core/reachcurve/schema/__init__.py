"""Requests and replies as plain Pydantic models, shared by the library, service and client."""
