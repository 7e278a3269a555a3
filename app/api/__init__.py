"""The HTTP API: a folder a resource, beside what all routes share."""
