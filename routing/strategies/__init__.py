"""Ways to choose a route. Each has a file, and a line in `registry`."""
