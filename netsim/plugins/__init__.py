"""Finding and importing the user's own code."""
