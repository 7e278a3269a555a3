"""The methods as their papers print them, for `as_published`. A value that a paper does not give is marked as ours."""
