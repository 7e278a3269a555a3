"""The methods on offer, and their parameters as the API sees them."""
