"""Running scenarios: the time loop, workers, the run store and the summary."""
