"""The FastAPI application: routes, middleware, uploads and the OpenAPI document."""
