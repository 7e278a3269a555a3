"""One module a method, and the registry that names them."""
