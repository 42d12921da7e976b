"""The summary table, which has a row for each pair, mode and strategy, and the statistics that are taken from it."""
