"""Storing results, in memory or in a directory that survives a crash at any moment."""
