"""From a world to its routes: strategies, chunks of time, workers, and the tables that come of them."""
