"""The pydantic models of requests and answers, for the OpenAPI page."""
