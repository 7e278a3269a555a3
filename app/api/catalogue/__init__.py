"""The catalogue of methods on offer."""
